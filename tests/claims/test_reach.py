"""The claims about code reach all of `rsn_core`, so no size or layout has unchecked code."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

import rsn_core

CLAIMS = ["minimize", "definition-1", "definition-4", "algorithm-1.large", "algorithm-3"]
CLAIMS += ["proposition-1.constants", "proposition-1.degenerate", "remark.sketched-derivatives"]
CLAIMS += ["--skip=definition-1.distribution"]  # which is slow, and reaches nothing more
# What depends on no size and no layout, and is left to other claims or to the tests.
ELSEWHERE = {
    "errors": "shaped look_up misshapen DesignMatrix.__init__",
    "an asymmetric H": "require_symmetric warn_unless_symmetric",
    "SciPy's conventions": "ScipyCall minimize observer",
    "kinds of function": "requests follows_the_run ignoring_underflow",
    "the claims on rates and lemmas": "Watch steps Algorithm newton_step Table",
    "a GLM that is given another X": "features_of",
    "ends of a run": "line_search RoundingFloor MarginIterate.jump",
}


def lines_of_errors(path):
    """Return the lines of each block that ends in `raise`."""
    lines = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.If | ast.ExceptHandler) and isinstance(node.body[-1], ast.Raise):
            lines.update(range(node.body[0].lineno, node.body[-1].end_lineno + 1))
    return lines


@pytest.mark.slow
def test_the_claims_alone_take_every_branch_of_the_solver(tmp_path):
    def coverage(*arguments):
        command = [sys.executable, "-m", "coverage", *arguments]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    source = f"--source={Path(rsn_core.__file__).parent}"
    coverage("run", "--branch", source, "-m", "theory_checks", "theory", *CLAIMS, "--jobs=1")
    coverage("json")
    files = json.loads((tmp_path / "coverage.json").read_bytes())["files"]
    assert sum(file["summary"]["covered_branches"] for file in files.values()) > 300

    excused = {name for names in ELSEWHERE.values() for name in names.split()}
    missed = []
    for path, file in files.items():
        errors = lines_of_errors(tmp_path / path)
        for name, function in file["functions"].items():
            ends = {*function["missing_lines"], *(end for _, end in function["missing_branches"])}
            if ends - errors and not {name, name.split(".")[0]} & excused:
                missed.append((Path(path).name, name, sorted(ends - errors)))
    assert not missed
