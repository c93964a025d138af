"""The command `rsn-check`: flags → suite → report → output."""

from theory_checks.cli.entry import main

__all__ = ["main"]
