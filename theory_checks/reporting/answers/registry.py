"""Choose the answer for a report. Nothing else in `reporting` decides by the command."""

from theory_checks.engine.results import Report
from theory_checks.reporting.answers.base import Answer
from theory_checks.reporting.answers.data import DataAnswer
from theory_checks.reporting.answers.gate import GateAnswer
from theory_checks.reporting.answers.plain import (
    ClaimsAnswer,
    ListAnswer,
    ReplayAnswer,
    TheoryAnswer,
)
from theory_checks.reporting.answers.sketch import SketchAnswer

ANSWERS: dict[str, type[Answer]] = {
    "theory": TheoryAnswer,
    "gate": GateAnswer,
    "sketch": SketchAnswer,
    "data": DataAnswer,
    "claims": ClaimsAnswer,
    "list": ListAnswer,
}


def answer_for(report: Report) -> Answer:
    """Return the report's answer. A replay is saved under the command that found its cases."""
    answer = ANSWERS.get(report.command, Answer)(report)
    is_replay = report.profile == "replay" and answer.has_verdicts
    return ReplayAnswer(answer) if is_replay else answer
