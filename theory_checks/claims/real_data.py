"""The claims about GLMs, on the real data sets that scikit-learn ships."""

from functools import cache, partial

import numpy as np

from theory_checks.data.claims import DataCase, data_claims, rate_claim
from theory_checks.oracles.logistic import Logistic
from theory_checks.readers.dataset import Dataset
from theory_checks.readers.in_memory import samples_and_classes
from theory_checks.strategies import seeds

REAL_SETS = ("breast-cancer", "digits")
RIDGE = 1e-2
# (15) has μ̂/L̂ = 1/L̂² in it, so it promises visible progress only under a strong ridge.
RIDGE_FOR_RATES = 4.0


@cache
def bundled(name: str, l2: float) -> Logistic:
    """Return logistic regression on breast cancer, standardised, or on odd against even digits."""
    if name == "breast-cancer":
        X, classes = samples_and_classes("breast_cancer")
        X = (X - X.mean(axis=0)) / X.std(axis=0)
    else:
        X, classes = samples_and_classes("digits")
        X = X / 16
    data = Dataset(X, np.where(classes % 2, 1.0, -1.0)).prepared()
    return Logistic(data.X, data.y, l2)


CLAIMS = [
    claim
    for name in REAL_SETS
    for claim in (
        *data_claims(name, partial(bundled, name, RIDGE), seeds().map(DataCase)),
        rate_claim(name, partial(bundled, name, RIDGE_FOR_RATES)),
    )
]
