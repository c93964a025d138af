"""The sketch lab: claims about a user's sketch design."""

from theory_checks.lab.suite import lab_suite

__all__ = ["lab_suite"]
