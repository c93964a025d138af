"""The gate: claims that tell whether a solver is RSN."""

from theory_checks.gate.suite import gate_suite

__all__ = ["gate_suite"]
