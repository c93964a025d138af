"""The defaults and limits that several folders share."""

FALSE_ALARM = 1e-6  # the chance that sampling falsifies anything true, in one run

ACCURACY = 1e-6  # the share of the first gap that a run is to leave
ACCURACIES = (1e-12, 0.5)  # the limits of --accuracy; a smaller gap is lost in rounding
BASELINES = ("coordinate", "gaussian")  # the sketches that every other is set beside
DESIGN = "this sketch"  # the lab's key for its design, in the table of its race
RACE_DIMS = (1, 200_000)  # of --dim; at the most, the data of its problem take 160 MB
RACE_SIZES = (1, 2000)  # of --size; each step factors an s × s matrix
RACE_RUNS = 9  # the fewest whose 95% interval for a median is not their whole range

TIMEOUT = 5.0  # seconds, for one call of a user's function
IMPORT_TIMEOUT = 60.0  # for its import, and for its first call in a process, which may compile
LARGE_CALL_SECONDS = 30  # beyond the timeout, for a call at a large size

# On small matrices, the thread pools of numpy and scipy only fight each other.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Nothing else limits Accelerate, the BLAS of macOS: threadpoolctl cannot, once it is loaded.
ONE_ACCELERATE_THREAD = {"VECLIB_MAXIMUM_THREADS": "1"}
ONE_THREAD |= ONE_ACCELERATE_THREAD
# Objects between collections. At Python's default they take a tenth of a search, and of an import.
GC_THRESHOLD = 50_000
