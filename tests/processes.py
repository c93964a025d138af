"""What is left of a run's processes."""

import contextlib
import time

import psutil


def survivors(family, seconds=10):
    """A process that has ended may wait long to be reaped, in a container."""
    deadline = time.monotonic() + seconds
    while (
        alive := [process for process in family if runs(process)]
    ) and time.monotonic() < deadline:
        time.sleep(0.05)
    return alive


def runs(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def guests():
    found = []
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if "supervise" in " ".join(child.cmdline()):
                found.append(child)
    return found
