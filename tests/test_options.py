"""An option is declared once, and is then a flag, a keyword, a saved key and a replay word."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from rsn_core.reference import step
from theory_checks import check_claims, check_sketch, check_step, parametrize_with_checks
from theory_checks._support.option_fields import declared, flag_of, option
from theory_checks.cli.flags import command_line, given, parsed
from theory_checks.options import COMMANDS, DataOptions, GateOptions, SketchOptions

PLAIN_GATE = {"line_search": False, "family": "all", "sketch": "", "needs": ["step"]}


@pytest.mark.parametrize(
    ("options", "saved"),
    [
        (GateOptions(step="a.py:f"), PLAIN_GATE),
        (GateOptions(), PLAIN_GATE | {"sketch": "coordinate", "needs": []}),
        (
            GateOptions(step=step, sketch="a.py:law", problem="a.py:p", precision=np.float32),
            PLAIN_GATE | {"needs": ["step", "problem", "sketch"], "precision": "float32"},
        ),
        (
            GateOptions(step=step, data="a.csv", ignore="id", inexact=1),
            PLAIN_GATE
            | {
                "needs": ["step", "data"],
                "l2": 1e-3,
                "label": "",
                "ignore": ["id"],
                "inexact": 1.0,
            },
        ),
        (
            SketchOptions(sketch="gaussian", bound="a.py:b", dim=np.int64(7)),
            {"sketch": "gaussian", "condition": 100.0, "needs": ["bound"], "dim": 7},
        ),
        (
            SketchOptions(sketch="a.py:law", data="a.csv", header=False),
            {"sketch": "", "condition": 100.0, "needs": ["sketch", "data"]}
            | {"l2": 1e-3, "header": False},
        ),
        (DataOptions(data="a.csv", label=3), {"l2": 1e-3, "label": "3"}),
    ],
)
def test_the_saved_form_is_the_released_one_so_that_saved_cases_keep_their_owner(options, saved):
    assert json.dumps(options.saved(), sort_keys=True) == json.dumps(saved, sort_keys=True)


def test_a_new_option_is_checked_saved_and_replayed_and_changes_no_old_owner():
    @dataclass(frozen=True, kw_only=True)
    class Wider(GateOptions):
        wider: float = option(1.25, "", kind=float, limits=(1, 9), role="saved", replayed=True)

    assert Wider(step=step).saved() == GateOptions(step=step).saved()
    changed = Wider(step=step, wider=2)
    assert changed.replay_words() == ["--wider", "2"]
    assert Wider.from_saved(changed.saved(), {"step": step}, "file") == changed
    with pytest.raises(ValueError, match="wider must be a number from 1 to 9"):
        Wider(wider=0)


def test_a_replay_line_gives_back_the_options_that_it_repeats():
    options = GateOptions(
        sketch="gaussian", line_search=True, family="squared", inexact=1e-7, timeout=9
    )
    flags = parsed(["replay", "case.json", *options.replay_words()])
    assert GateOptions(**given(flags, GateOptions)) == options


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_has_its_flag_in_the_help(command, capsys):
    with pytest.raises(SystemExit):
        command_line().parse_args([command, "--help"])
    shown = capsys.readouterr().out
    for name, spec in declared(COMMANDS[command]).items():
        assert name in (command, "sketches") or f"{flag_of(name, spec)}" in shown


def test_a_function_documents_its_keywords():
    assert "\n    inexact\n        ask only that" in check_step.__doc__
    assert "\n    hessian\n" in check_sketch.__doc__
    assert "hessian" not in check_claims.__doc__.partition("Other Parameters")[2]


def test_a_file_never_names_code():
    with pytest.raises(ValueError, match="no sketch is named"):
        SketchOptions.from_saved({"sketch": "evil.py:law"}, {}, "file")
    assert GateOptions.from_saved({"step": "evil.py:step"}, {}, "file").step is None


def test_a_bound_beside_a_solver_is_refused_and_not_dropped():
    for solver in ({"step": step}, {"run": "missing.py:run"}):
        with pytest.raises(ValueError, match="a bound is checked by the lab"):
            parametrize_with_checks(**solver, bound=lambda H, s: 1.0)


def test_an_option_of_the_gate_is_not_dropped_in_silence_by_the_lab():
    with pytest.warns(UserWarning, match="line_search is for the gate"):
        parametrize_with_checks(sketch="gaussian", line_search=True, only="sketch.valid")


def test_options_that_do_not_fit_are_refused_before_any_file_is_read(cli):
    status, output = cli("gate", "--problem", "a.py:p", "--data", Path("missing.csv"))
    assert (status, "takes no --data" in output) == (2, True)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"line_search": "False"}, "must be True or False"),
        ({"known_failures": "gate.range=why"}, "is a dict"),
    ],
)
def test_a_keyword_that_is_written_like_a_flag_is_refused(keywords, words):
    with pytest.raises(ValueError, match=words):
        check_step(step, **keywords)
