"""The limiting factor of the mean gap is the top eigenvalue of a map, to its last digit."""

from itertools import islice

import numpy as np
import pytest

from rsn_core.sketches import LAWS
from theory_checks.oracles.projectors import Moments


def overlapping_blocks(d, s):
    """Blocks of neighbouring coordinates, of which the first is twice as likely as another."""
    blocks = [np.roll(np.eye(d, s), shift, axis=0) for shift in range(0, d, s // 4)]
    weights = np.array([2] + [1] * (len(blocks) - 1))
    return list(zip(weights / weights.sum(), blocks, strict=True))


def test_the_mean_gap_follows_the_known_sequence():
    moments = Moments(np.array([[2.0, 1], [1, 2]]), LAWS["coordinate"].support(2, 1), 1.0)
    gaps = list(islice(moments.mean_gaps(np.array([1.0, -1])), 4))
    assert gaps == pytest.approx([1, 3 / 4, 15 / 32, 75 / 256])
    assert moments.factor() == pytest.approx(5 / 8)  # each of those terms is 5/8 of the last


@pytest.mark.parametrize("length", [1, 0.5, 1e-3])
@pytest.mark.parametrize("condition", [1, 10, 1e4])
def test_the_factor_is_the_spectral_radius_of_the_formed_map(condition, length):
    d, support = 8, overlapping_blocks(8, 4)
    axes, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(d, d)))
    H = axes * np.geomspace(1, condition, d) @ axes.T
    formed = np.zeros((d * d, d * d))
    for probability, S in support:
        M = np.eye(d) - length * S @ np.linalg.solve(S.T @ H @ S, S.T @ H)
        formed += probability * np.kron(M, M)
    radius = np.abs(np.linalg.eigvals(formed)).max()
    assert Moments(H, support, length).factor() == pytest.approx(radius, rel=1e-10)


def test_the_factor_repeats_exactly_where_the_map_has_few_eigenvalues():
    moments = Moments(np.eye(64), overlapping_blocks(64, 16), 1.0)
    (factor,) = {moments.factor() for _ in range(20)}
    assert factor == pytest.approx(1 - 4 / 17, rel=1e-14)  # the rarest coordinates' chance
