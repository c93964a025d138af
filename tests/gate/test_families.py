"""A loss that is added to `rsn_core` and to the oracles is gated with no edit to the gate."""

import pytest

from tests.gate import broken, correct
from tests.gate.new_losses import NEW_LOSSES, plant
from theory_checks import check_run, check_step
from theory_checks.engine.settings import PROFILES
from theory_checks.gate.precision import FLOAT64, WIDE
from theory_checks.gate.problems.families import known_families
from theory_checks.gate.problems.generated import generated_source
from theory_checks.gate.problems.pinned_cases import large_cases

QUICK = {"profile": "quick", "raise_on_failure": False}

every_new_loss = pytest.mark.parametrize("name", NEW_LOSSES)


def short_only_on(name):
    """Return a step that is right, but for half its length on this one loss."""

    def length(f):
        is_new = hasattr(f, "loss") and f.loss.name == name
        return (0.5 if is_new else 1) / f.L_hat

    return broken.variant(length=length)


def test_a_new_loss_comes_after_the_others_and_has_a_large_case(monkeypatch):
    plant(monkeypatch, "steep")
    assert known_families()[:4] == ("quadratic", "logistic", "squared", "rational")
    cases = large_cases(generated_source("all", FLOAT64, WIDE), PROFILES["ci"])
    assert [case.problem for case in cases] == list(known_families())


@every_new_loss
@pytest.mark.slow
def test_a_step_that_is_wrong_only_on_a_new_loss_is_caught(monkeypatch, name):
    plant(monkeypatch, name)
    result = check_step(short_only_on(name), only="gate.step", **QUICK)["gate.step"]
    assert result.verdict == "falsified"
    assert result.counterexample["f"]["loss"] == name
    assert "0.5 times the right one" in result.explanation["cause"]


@pytest.mark.slow
@every_new_loss
def test_a_run_that_is_wrong_only_on_a_new_loss_is_caught(monkeypatch, name):
    plant(monkeypatch, name)
    run = correct.runner(correct.coordinates, short_only_on(name))
    result = check_run(run, only="gate.run-steps", raise_on_failure=False)["gate.run-steps"]
    assert result.verdict == "falsified"
    assert result.counterexample["f"]["loss"] == name


@pytest.mark.slow
@every_new_loss
@pytest.mark.parametrize("line_search", [False, True])
def test_a_correct_solver_passes_on_a_new_loss_alone(monkeypatch, cli, name, line_search):
    plant(monkeypatch, name)
    status, output = cli("gate", f"--family={name}", *["--line-search"] * line_search)
    assert status == 0, output
    assert f"Tried: {name} problems" in output
    needs_a_ridge = NEW_LOSSES[name][1] == 0 and not line_search
    assert (f"since {name} regression has no finite L̂" in output) == needs_a_ridge


def test_a_search_that_takes_the_whole_step_is_caught_on_a_new_flat_loss(monkeypatch):
    plant(monkeypatch, "robust")
    options = broken.SOLVERS["no search"][1] | {"family": "robust", "only": "gate.decrease"}
    assert "it rises by" in check_step(**options, **QUICK)["gate.decrease"].explanation["got"]


def test_a_loss_with_no_twin_is_said_to_be_left_out(monkeypatch):
    plant(monkeypatch, "steep", with_twin=False)
    report = check_step(correct.textbook, only="gate.range", profile="quick")
    assert "Left out: steep problems, since that loss has no twin" in repr(report)
    with pytest.raises(ValueError, match=r"cannot pose steep problems.*oracles/losses\.py"):
        check_step(correct.textbook, family="steep")
