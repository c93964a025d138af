"""What differs between operating systems."""

import os
import sys

from theory_checks._support.errors import InputError

# On macOS the system's libraries may abort in a forked process, as when an import loads one.
FORK_NEEDS_EXEC = sys.platform == "darwin"


def require_posix() -> None:
    """Raise InputError on a system where users' code cannot have a process of its own."""
    if sys.platform == "win32" or not hasattr(os, "fork"):
        raise InputError(
            "the gate, the lab and the race need Linux or macOS, so on Windows run them in WSL"
        )
