"""Run one claim of the lab."""

from theory_checks.engine.runner import run
from theory_checks.engine.settings import Settings
from theory_checks.lab.suite import lab_suite
from theory_checks.options import SketchOptions


def one_claim(name, sketch, profile="quick", **options):
    """Return the result of the claim sketch.NAME on this design."""
    suite = lab_suite(SketchOptions(sketch=sketch, **options))
    return run(suite, Settings(profile), [f"sketch.{name}"]).results[0]
