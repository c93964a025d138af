"""The lab as a whole: sound designs pass, and each flawed one fails for its own reason."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from rsn_core.sketches import SKETCHES
from tests.lab.flawed import DESIGNS
from tests.lab.running import one_claim
from theory_checks import check_claims, check_sketch
from theory_checks.lab import examples

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", SKETCHES)
def test_every_built_in_sketch_passes(name):
    assert check_sketch(name, profile="quick", dim=8).ok


def awkward(d, s, rng):
    """Sparse, with zero, repeated and wildly scaled columns, and for even d only."""
    if d % 2:
        raise NotImplementedError
    S = np.eye(d)[:, rng.integers(d, size=s)] * rng.choice([0, 1e-200, 1e200], size=s)
    return sparse.coo_array(S)


def by_column_norm(d, s, rng, *, problem):
    weights = (problem.X**2).sum(axis=0)
    return np.arange(d)[:, None] == rng.choice(d, s, p=weights / weights.sum())


@pytest.mark.parametrize(
    "design",
    [
        awkward,
        lambda d, s, rng: rng.integers(2, size=(d, s)),
        examples.diagonal_weighted,
        examples.determinantal,
        examples.reshuffled,
        examples.gradient_and_random,
        lambda d, s, rng: aslinearoperator(rng.normal(size=(d, s))),
        by_column_norm,
    ],
)
def test_unusual_but_sound_designs_pass(design):
    assert check_sketch(design, profile="quick", dim=6, size=2).ok


@pytest.mark.parametrize("name", DESIGNS)
def test_a_flawed_design_is_falsified_for_the_right_reason(name):
    design, id, words = DESIGNS[name]
    result = one_claim(id, design)
    assert result.verdict == "falsified"
    assert words in str(result.explanation)


def test_a_users_own_claim_is_searched_and_replayed(cli, monkeypatch):
    Path("conjectures.py").write_text(
        "from theory_checks import at_most, claim, rho\n"
        "from theory_checks.strategies import psd_hessians\n"
        "@claim('mine.flat', psd_hessians(min_rank=1))\n"
        "def flat(H):\n    return at_most(1 / len(H), rho(H, 'coordinate', 1).upper, slack=1e-9)\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    result = check_claims(__import__("conjectures").flat, raise_on_failure=False).results[0]
    assert result.replay == "rsn-check replay .rsn-check/mine.flat.json --claim conjectures.py:flat"
    assert cli(*result.replay.split()[1:])[0] == 1
