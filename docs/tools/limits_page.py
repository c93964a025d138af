"""The page of limits. Each number is read from the constant that enforces it."""

import re
from pkgutil import resolve_name

from markdown_text import page, table

from theory_checks.engine.settings import PROFILES

# In braces is a constant, by its module in `theory_checks` unless that begins with `rsn_core`.
LIMITS = """\
## Data

- A file, once unpacked: {readers.unpacking:MAX_BYTES}.
- A feature's index: {readers.array_files:MAX_SIDE}. A value: ±{readers.dataset:MAX_MAGNITUDE}.
- The order of a Hessian: {readers.hessians:MAX_TABLE_ORDER} in a table,
  {readers.hessians:MAX_DENSE_ORDER} if dense, and {readers.hessians:MAX_ORDER} if sparse.
- A file of results: {engine.storage:MAX_BYTES}.

## Your code

- The import, and the first call in a process: {_support.defaults:IMPORT_TIMEOUT} s, or `--timeout`
  if that is more.
- The gate's `--problem`: d ≤ {isolation.problems:MAX_DIM}.
- `problem.hessian`: d ≤ {gate.problems.models:MAX_HESSIAN_DIM} in the gate, and
  {measures.shown_problems:MAX_FORMED_DIM} for a design.
- `problem.X` is dense up to {measures.shown_problems:MAX_DENSE_ENTRIES} entries; beyond, sparse
  data stays sparse.
- The checkout of `--since`: {isolation.revisions:MAX_CHECKOUT_BYTES}.
- The files that go to a cluster: {isolation.sandbox:MAX_BUNDLE_BYTES}. A cluster may have no
  worker for {engine.workers:WORKER_SECONDS} s.

## Sketches

- A race: {racing.suite:MOST_CONTENDERS} contenders with the two baselines, and
  {racing.suite:MOST_SIZES} sizes. S may have {racing.problems:MAX_SKETCH_ENTRIES} entries.
- `rho`, and the lab's search for a blind direction: d ≤ {measures.rho:MAX_RHO_DIM}. Beyond that
  the lab finds only coordinates that are never drawn.
- `minimize`: s ≤ {rsn_core.solver.sketch_choice:MAX_SIZE}.

## Proofs

- A statement: {algebra.statements:MAX_VARIABLES} variables,
  {algebra.statements:MAX_HYPOTHESES} hypotheses and {algebra.statements:MAX_NODES} distinct parts.
- An expression, written out: {algebra.expressions:MAX_SYMBOLS} symbols.
- A chain: {algebra.chains:MAX_LINKS} links."""


def limits() -> str:
    """Return the page."""
    profiles = ([f"`{p.name}`", f"{p.cases:,}", f"{p.effort:g}"] for p in PROFILES.values())
    return page(
        "Limits",
        "Input beyond these sizes is refused. [The README](../../README.md#limits) says what a "
        "verdict can miss.",
        re.sub(r"\{(.*?)\}", lambda found: _value_of(found[1]), LIMITS),
        "## Profiles",
        table(["`--profile`", "cases for a claim", "Monte Carlo effort"], profiles),
    )


def _value_of(constant: str) -> str:
    value = resolve_name(
        constant if constant.startswith("rsn_core") else f"theory_checks.{constant}"
    )
    if constant.endswith("BYTES"):
        return f"{value / 1e6:,.0f} MB"
    return f"{value:,.0f}" if value < 1e12 else f"{value:g}"
