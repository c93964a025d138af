"""The defaults and limits that several parts share. It is light, so that `--help` is quick."""

from typing import Any

PROFILES: dict[str, dict[str, Any]] = {
    "quick": {"cases": 12, "shrinks": 20, "effort": 0.1},
    "ci": {"cases": 200, "shrinks": 300, "effort": 1},
    "deep": {"cases": 1000, "shrinks": 600, "effort": 4},
}
PROFILE = "ci"
SEED, SEEDS = 0, (0, 2**53)  # most JSON readers round larger integers
JOBS = (1, 256)
MOST_JOBS_UNASKED = 8
CASES_FOLDER = ".rsn-check"

TIMEOUT, TIMEOUTS = 5.0, (0.1, 86_400)  # seconds, for one call of a user's function
IMPORT_TIMEOUT = 60.0  # for its import, and for its first call in a process, which may compile
LARGE_PATIENCE = 30  # seconds beyond the timeout, for a call at a large size
# On small matrices, the thread pools of numpy and scipy only fight each other.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Objects between collections. At Python's default they take a tenth of a search, and of an import.
GARBAGE = 50_000

FAMILY = "all"
PRECISION = "float64"
SHARES = (1e-9, 1e30)  # for --inexact. Over 1 is for a user's problem, whose L̂ may be far too large
LAW = "coordinate"
CONDITION, CONDITIONS = 100.0, (1, 1e8)
L2, L2S = 1e-3, (1e-30, 1e30)
ACCURACY, ACCURACIES = 1e-6, (1e-12, 0.5)  # the share of the first gap that a run is to leave
RACE_ACCURACY = 1e-3
DIMS, SIZES = (1, 200_000), (1, 2000)  # d and s, for a race
READING_OPTIONS = ("label", "ignore", "keep", "header", "transpose")
LAB_OPTIONS = ("condition", "data", "l2", *READING_OPTIONS, "hessian", "dim", "size", "accuracy")

FALSE_ALARM = 1e-6  # the chance that sampling falsifies anything true, in one run
