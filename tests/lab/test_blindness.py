"""Blind directions are found, and rare or faint ones are not taken for them."""

import random
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from tests.lab.flawed import DESIGNS
from tests.lab.running import one_claim
from theory_checks import check_sketch
from theory_checks.lab.blind_directions import search_unseen
from theory_checks.lab.least_size import least_size
from theory_checks.measures.shown_problems import LeastSquares
from theory_checks.reporting.commands import answer_for

pytestmark = pytest.mark.slow


def by_streams(d, s, rng, *, hessian):
    chances = hessian.diagonal() / hessian.trace()
    return np.column_stack([stream.multinomial(1, chances) for stream in rng.spawn(s)])


def power_in_float32(d, s, rng, *, hessian):
    return (hessian @ rng.normal(size=(d, s))).astype(np.float32)


@pytest.mark.parametrize("design", [by_streams, power_in_float32])
def test_faint_directions_are_not_taken_for_blind_ones(design):
    assert one_claim("exactness", design).verdict == "holds"


def test_blindness_is_reported_at_its_smallest_size_and_not_as_staleness():
    report = check_sketch(
        DESIGNS["blocks without remainder"][0],
        profile="quick",
        dim=6,
        size=2,
        raise_on_failure=False,
    )
    assert [result.id for result in report.results if result.unexpected] == ["sketch.exactness"]
    case = report["sketch.exactness"].counterexample
    assert (case["d"], case["s"]) == (3, 2)


def test_a_rare_direction_is_not_called_blind():
    def rare(d, s, rng):
        S = rng.normal(size=(d, s))
        S[0] *= d == 1 or rng.random() < 1e-3
        return S

    result = one_claim("exactness", rare, "ci")
    assert result.verdict == "holds"
    assert "rare but not blind" in result.notes[0]


def test_a_design_that_is_blind_only_at_the_size_of_the_race_is_falsified():
    def middling(d, s, rng):
        return rng.normal(size=(d, s)) * np.r_[np.ones(d - 1), not 64 < d < 1000][:, None]

    for options in ({"dim": 200}, {}):
        result = one_claim("exactness", middling, **options)
        assert (result.verdict, result.counterexample["d"]) == ("falsified", 65)


def picked(d, rows):
    return sparse.csc_array((np.ones(len(rows)), rows, np.arange(len(rows) + 1)), (d, len(rows)))


# Ways to draw one index with the chances p. The last two hide them from the lab.
SPELLINGS = {
    "choice": lambda p, rng: rng.choice(len(p), p=p),
    "multinomial": lambda p, rng: rng.multinomial(1, p).argmax(),
    "gumbel": lambda p, rng: np.argmax(np.log(p) + rng.gumbel(size=len(p))),
    "exponential": lambda p, rng: np.argmin(rng.exponential(size=len(p)) / p),
    "keys": lambda p, rng: np.argmax(np.log(rng.uniform(size=len(p))) / p),
    "cumulative": lambda p, rng: np.searchsorted(np.cumsum(p), rng.random()),
    "rejection": lambda p, rng: next(
        i for i in iter(lambda: rng.integers(len(p)), None) if rng.random() * p.max() < p[i]
    ),
    "wide integer": lambda p, rng: np.searchsorted(np.cumsum(p) * 1e15, rng.integers(10**15)),
    "own generator": lambda p, rng: random.Random(int(rng.integers(2**32))).choices(
        range(len(p)), p
    )[0],
}
HIDDEN = ("wide integer", "own generator")


def searched(spelling, weights, seed=0):
    p = np.divide(weights, np.sum(weights))

    def design(d, s, rng):
        return np.eye(d)[:, [SPELLINGS[spelling](p, rng)]]

    with np.errstate(all="ignore"):
        return search_unseen(design, LeastSquares(np.eye(len(p))), 1, seed, 3000, 3000)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    "weights",
    [
        [1, 1, 1e-11, 1, 1],
        [1e-9, 1],
        0.1 ** np.arange(12),
        *([*[1] * 30, w, 1] for w in (1e-5, 1e-10)),
    ],
)
def test_a_rare_coordinate_is_not_blind_however_the_law_is_written(spelling, weights):
    for found in (searched(spelling, weights, seed) for seed in range(4)):
        assert found.doubt if spelling in HIDDEN else found.unseen is None


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_chance_of_0_never_passes_however_the_law_is_written(spelling):
    found = searched(spelling, [1, 1, 0, 1, 2])
    assert (found.unseen.tolist(), found.coordinates) == ([0, 0, 1, 0, 0], 1)
    assert bool(found.doubt) == (spelling in HIDDEN)


@pytest.mark.parametrize("spelling", ["choice", "gumbel", "cumulative"])
def test_a_tail_that_goes_beyond_all_steering_is_not_called_blind(spelling):
    assert searched(spelling, 0.1 ** np.arange(30)).doubt


def test_where_the_lab_cannot_tell_it_is_inconclusive_and_says_what_would_help():
    def by_dirichlet(d, s, rng):
        return np.eye(d)[:, np.resize(np.argsort(rng.dirichlet(np.ones(d - (d > 2)))), s)]

    result = one_claim("exactness", by_dirichlet)
    assert result.verdict == "inconclusive"
    assert "1 of 3 coordinates" in result.notes[-1]
    assert "rng.dirichlet" in result.notes[-1]


def test_a_window_that_does_not_wrap_is_slow_to_see_its_ends_but_passes():
    def sliding(d, s, rng):
        return picked(d, rng.integers(d - s + 1) + np.arange(s))

    assert one_claim("exactness", sliding).verdict == "holds"


def test_blindness_on_the_users_hessian_is_counted_there_and_shown_at_its_least_size():
    H = 2 * np.eye(20) - np.eye(20, k=1) - np.eye(20, k=-1)
    only = ["sketch.exactness", "sketch.race"]
    design = DESIGNS["by row sums"][0]
    report = check_sketch(design, hessian=H, only=only, profile="quick", raise_on_failure=False)
    assert "18 of 20 coordinates are never drawn" in answer_for(report).headline()
    assert report["sketch.exactness"].counterexample["d"] == 3
    assert "not tried" in report["sketch.race"].notes[0]


def test_a_design_that_is_blind_only_on_the_users_data_is_falsified():
    def skips_constant_features(d, s, rng, *, problem):
        varies = problem.X.std(axis=0) > 0 if problem.samples == 50 else np.ones(d, bool)
        return picked(d, rng.choice(np.flatnonzero(varies), s))

    rng = np.random.default_rng(0)
    result = one_claim(
        "exactness", skips_constant_features, data=(rng.normal(size=(50, 9)), rng.choice(2, 50))
    )
    assert result.counterexample["hessian"] == "yours"
    assert "1 of 10 coordinates" in result.explanation["meaning"]  # the intercept


def test_a_coordinate_that_a_singular_hessian_does_not_need_is_no_blindness():
    def drops_a_twin(d, s, rng, *, hessian):
        return picked(d, rng.integers(d - (d == 11), size=s))

    B = np.random.default_rng(0).normal(size=(10, 10))
    twinned = np.vstack([B, B[-1]])
    assert one_claim("exactness", drops_a_twin, hessian=twinned @ twinned.T).verdict == "holds"
    assert one_claim("exactness", drops_a_twin, hessian=np.eye(11)).verdict == "falsified"


def in_thirteen_bits(d, s, rng):
    return picked(d, rng.integers(2**13, size=s) % d)


def cycles_in_thirteen_bits(d, s, rng, *, iteration):
    return picked(d, (iteration * s + np.arange(s)) % 2**13 % d)


@pytest.mark.parametrize(
    ("design", "id"), [(in_thirteen_bits, "exactness"), (cycles_in_thirteen_bits, "progress")]
)
def test_coordinates_are_counted_at_the_users_size_and_the_least_size_is_found(design, id):
    result = one_claim(id, design, dim=10_000)
    assert "1,808 of 10,000 coordinates are never drawn" in result.explanation["meaning"]
    assert result.counterexample["d"] == 2**13 + 1


def test_counting_coordinates_forms_nothing_of_order_d_squared():
    d = 20_000
    tracemalloc.start()
    f = LeastSquares(sparse.eye_array(d, format="csr"))
    found = search_unseen(in_thirteen_bits, f, 500, 0, 1000, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.coordinates == d - 2**13
    assert peak < 100 * d * 8


def test_where_blindness_goes_by_d_over_s_the_least_size_has_the_least_s():
    assert least_size(lambda d, s: d > 100 * s, 1200, 10) == (101, 1)
    assert least_size(lambda d, s: d > 700, 1031, 128) == (701, 6)
