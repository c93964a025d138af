"""Saved reports to render."""

from dataclasses import replace
from pathlib import Path

from theory_checks import load

SAMPLES = Path(__file__).parents[1] / "samples/format-1"
HOSTILE = "<script>document.title='x'</script><img src=//x> [red]$\\frac{$ \x1b[2J\x00"


def hostile_report():
    """Return a failing report with markup and control characters wherever a user has a say."""
    report = load(SAMPLES / "gate-run.json")
    texts = {
        "statement": HOSTILE,
        "notes": [HOSTILE],
        "explanation": {"got": HOSTILE},
        "replay": HOSTILE,
    }
    results = [
        replace(result, counterexample={HOSTILE: [[HOSTILE]]}, **texts) for result in report.results
    ]
    return replace(report, subject=HOSTILE, results=results)
