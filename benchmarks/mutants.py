"""The mutants of `rsn_core`: Cosmic Ray changes one operator, comparison or number at a time."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

NOT_MATHEMATICS = ("__init__.py", "arrays.py", "scipy_interface.py")
# Cosmic Ray would also turn each + into **, %, >> and so on: easy kills that inflate the score.
OPERATORS = re.compile(
    r"ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Mul_Add|Div_Mul|Pow_Mul|FloorDiv_Mul)$"
    r"|ReplaceComparisonOperator_(Lt_Gt|Gt_Lt|LtE_GtE|GtE_LtE|Lt_LtE|Gt_GtE|LtE_Lt|Eq_NotEq|NotEq_Eq)$"
    r"|Delete_(USub|Not|Invert)|NumberReplacer|Replace(True|False|And|Or)With|ZeroIteration"
)


@dataclass(frozen=True)
class Mutant:
    file: str
    code: str
    name: str  # the file, the definition and the changed line, so that other edits leave it valid
    reach: frozenset[int]  # a case can show the change only if it runs one of these lines


def mutants(package: Path) -> Iterator[Mutant]:
    for path in sorted(package.glob("*.py")):
        if path.name not in NOT_MATHEMATICS:
            yield from _of_file(path)


def _of_file(path: Path) -> Iterator[Mutant]:
    from cosmic_ray import plugins
    from cosmic_ray.ast import ast_nodes, get_ast
    from cosmic_ray.mutating import mutate_code

    code = path.read_text()
    tree, nodes = ast.parse(code), list(ast_nodes(get_ast(code)))
    refusals = {  # of bad input, which are the unit tests' business
        line
        for node in ast.walk(tree)
        if isinstance(node, ast.If) and isinstance(node.body[-1], ast.Raise)
        for line in _lines(node)
    }
    for kind in filter(OPERATORS.search, sorted(plugins.operator_names())):
        operator = plugins.get_operator(kind)()
        places = [place for node in nodes for place in operator.mutation_positions(node)]
        for occurrence, ((line, _), _) in enumerate(places):
            if line not in refusals:
                changed = mutate_code(code, operator, occurrence)
                text = " ".join(changed.splitlines()[line - 1].split("  #")[0].split())
                around = [
                    n for n in ast.walk(tree) if isinstance(n, ast.stmt) and line in _lines(n)
                ]
                names = [n.name for n in around if isinstance(n, ast.FunctionDef | ast.ClassDef)]
                name = f"{'.'.join([path.stem, *names[-1:]])}: {text}"
                yield Mutant(path.name, changed, name, frozenset(_reach(tree, around)))


def _reach(tree: ast.Module, around: list[ast.stmt]) -> set[int]:
    """The innermost statement's own lines; for a constant, those that use it too."""
    if any(isinstance(node, ast.FunctionDef) for node in around):
        return set(_lines(around[-1]))
    stored = (n for node in around[-1:] for n in ast.walk(node) if isinstance(n, ast.Name))
    defined = {n.id for n in stored if isinstance(n.ctx, ast.Store)}
    functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    used = (n for function in functions for n in ast.walk(function) if isinstance(n, ast.Name))
    uses = {n.lineno for n in used if n.id in defined}
    return uses or set(range(1, max(_lines(tree.body[-1])) + 1))


def _lines(node: ast.stmt) -> range:
    return range(node.lineno, (node.end_lineno or node.lineno) + 1)
