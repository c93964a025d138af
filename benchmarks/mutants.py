"""The mutants of `rsn_core`: Cosmic Ray changes one operator, comparison or number at a time."""

import ast
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

NOT_MATHEMATICS = ("__init__.py", "arrays.py", "scipy_interface.py")
# Cosmic Ray would also turn each + into **, %, >> and so on: easy kills that inflate the score.
OPERATORS = re.compile(
    r"ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Mul_Add|Div_Mul|Pow_Mul|FloorDiv_Mul)$"
    r"|ReplaceComparisonOperator_(Lt_Gt|Gt_Lt|LtE_GtE|GtE_LtE|Lt_LtE|Gt_GtE|LtE_Lt|Eq_NotEq|NotEq_Eq)$"
    r"|Delete_(USub|Not|Invert)|NumberReplacer|Replace(True|False|And|Or)With|ZeroIteration"
)
ARITHMETIC = ("arith_expr", "term", "power")  # elsewhere, * and ** are syntax

Place: TypeAlias = tuple[str, int]  # a file and a line


@dataclass(frozen=True)
class Mutant:
    file: Path
    code: str
    name: str  # the file, the definition and the changed line, so that other edits leave it valid
    reach: frozenset[Place]  # a case can show the change only if it runs one of these; none is any


def mutants(package: Path) -> Iterator[Mutant]:
    paths, seen = sorted(package.rglob("*.py")), Counter[str]()
    uses = _uses(paths)
    for path in paths:
        for mutant in _of_file(path, uses) if path.name not in NOT_MATHEMATICS else ():
            seen[mutant.name] += 1
            count = seen[mutant.name]
            yield mutant if count == 1 else replace(mutant, name=f"{mutant.name} ({count})")


def _of_file(path: Path, uses: dict[str, set[Place]]) -> Iterator[Mutant]:
    code = path.read_text()
    statements = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.stmt)]
    refusals = {  # of bad input, which are the unit tests' business
        line
        for node in statements
        if isinstance(node, ast.If) and isinstance(node.body[-1], ast.Raise)
        for line in _lines(node)
    }
    for line, changed in _changes(code):
        if line in refusals:
            continue
        around = [node for node in statements if line in _lines(node)]
        names = [n.name for n in around if isinstance(n, ast.FunctionDef | ast.ClassDef)]
        reach = {(path.name, own) for own in _lines(around[-1])}
        if not any(isinstance(node, ast.FunctionDef) for node in around):
            constants = _assigned(around[-1])
            names, reach = names or constants[:1], {p for c in constants for p in uses[c]}
        text = " ".join(changed.splitlines()[line - 1].split("  #")[0].split())
        name = f"{'.'.join([path.stem, *names[-1:]])}: {text}"
        yield Mutant(path, changed, name, frozenset(reach))


def _changes(code: str) -> Iterator[tuple[int, str]]:
    """Yield each changed line's number, and the file with that change."""
    from cosmic_ray import plugins
    from cosmic_ray.ast import ast_nodes, get_ast
    from cosmic_ray.mutating import mutate_code

    nodes = list(ast_nodes(get_ast(code)))
    for kind in filter(OPERATORS.search, sorted(plugins.operator_names())):
        operator = plugins.get_operator(kind)()
        places = [(node, at) for node in nodes for at in operator.mutation_positions(node)]
        for occurrence, (node, ((line, _), _)) in enumerate(places):
            if "Binary" not in kind or node.parent.type in ARITHMETIC:
                yield line, mutate_code(code, operator, occurrence)


def _uses(paths: list[Path]) -> dict[str, set[Place]]:
    """Return the places where functions use each name."""
    uses: dict[str, set[Place]] = defaultdict(set)
    for path in paths:
        nodes = ast.walk(ast.parse(path.read_text()))
        for function in (node for node in nodes if isinstance(node, ast.FunctionDef)):
            for node in ast.walk(function):
                if isinstance(node, ast.Name | ast.Attribute):
                    name = node.id if isinstance(node, ast.Name) else node.attr
                    uses[name].add((path.name, node.lineno))
    return uses


def _assigned(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.ClassDef):
        return []
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def _lines(node: ast.stmt) -> range:
    first = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
    return range(first, (node.end_lineno or node.lineno) + 1)
