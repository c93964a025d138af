from itertools import islice

import numpy as np
import pytest

from rsn_core import Quadratic, sketches
from rsn_core.solver.methods import ALGORITHM_1
from theory_checks.measures.runs import endless_run
from theory_checks.measures.traces import Trace, gap_above, traced


def halving_run():
    """Half a Newton step leaves a quarter of the gap."""
    f, x0 = Quadratic(np.eye(2), L_hat=2), np.ones(2)
    run = endless_run(sketches.LAWS["identity"], f, x0, 2, np.random.default_rng(0), ALGORITHM_1)
    return run, gap_above(0.0, f.value(x0))


def test_a_run_ends_at_the_first_gap_that_is_at_most_the_accuracy():
    trace = traced(*halving_run(), accuracy=1 / 64)
    assert trace.gaps == [1, 1 / 4, 1 / 16, 1 / 64]
    assert (trace.has_ended, trace.steps_to(0.1), trace.steps_to(0.01)) == (True, 2, None)


def test_a_run_that_stops_short_has_not_ended():
    run, gap = halving_run()
    trace = traced(islice(run, 2), gap, accuracy=1e-3)
    assert (trace.steps, trace.has_ended) == (2, False)


def test_a_drifted_value_does_not_end_a_run():
    class Drifted:
        kept = 0.0

        def value(self):
            return self.kept

        def refresh(self):
            self.kept = 0.5

    trace = traced([Drifted()], gap_above(0.0, 1.0), accuracy=1e-3)
    assert (trace.gaps, trace.has_ended) == ([1, 0.5], False)


def test_the_clock_counts_the_steps_and_neither_the_gap_nor_the_caller():
    now = [0.0]

    def spend(seconds, result=None):
        now[0] += seconds
        return result

    trace = Trace(accuracy=0.0)
    run = (spend(1) for _ in range(3))
    for _ in trace.follow(run, lambda iterate: spend(10, 0.5), clock=lambda: now[0]):
        spend(100)
    assert trace.seconds == pytest.approx([0, 1, 2, 3])
