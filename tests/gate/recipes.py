"""The docs' recipes with the real JAX, PyTorch and torchzero: `nox -s recipes`."""

import shlex
from pathlib import Path

import pytest

from tests.manual import BLOCK, RECIPES, ROOT, commands, saved

SECTION = RECIPES.search((ROOT / "docs/guides/adapters.md").read_text("utf-8"))[0]


@pytest.fixture
def gate(in_empty_folder, spawn):
    for _, code in BLOCK.findall(SECTION):
        saved(code)

    def run(command):
        process = spawn(*shlex.split(command))
        output = process.communicate()[0]
        return process.returncode, output

    return run


@pytest.mark.parametrize("command", commands(SECTION))
def test_a_recipe_passes(gate, command):
    status, output = gate(command)
    assert status == 0, output


def test_jax_in_its_default_precision_is_named_and_then_accepted(gate):
    source = Path("jax_solver.py")
    source.write_text(
        source.read_text().replace('"jax_enable_x64", True', '"jax_enable_x64", False')
    )
    command = "gate --step jax_solver.py:step --family logistic"
    assert "pass --precision float32" in gate(f"{command} gate.step")[1]
    assert gate(f"{command} --precision float32")[0] == 0


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_torchzero_with_a_step_a_tenth_short_is_caught(gate, precision):
    source = Path("zero_solver.py")
    source.write_text(source.read_text().replace("LR(1 /", "LR(0.9 /"))
    name = {"float64": "run", "float32": "run32"}[precision]
    options = f"--sketch orthonormal --family logistic --precision {precision}"
    status, output = gate(f"gate gate.run-steps --run zero_solver.py:{name} {options}")
    assert status == 1
    assert "0.9 times the right one" in output
