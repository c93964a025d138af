"""The options of `gate`, `sketch`, `race` and `data`: each field is a flag and a Python keyword.

This is light, so that `--help` and a refusal are quick.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from theory_checks._support import defaults
from theory_checks._support.errors import InputError
from theory_checks._support.option_fields import Options, declared, option
from theory_checks.readers.reading import Reading

DEFAULT_SKETCH = "coordinate"


def _named(help: str, metavar: str = "FUNC") -> Any:
    """Return an option that names the user's code or data."""
    return option(None, help, metavar, kind=object, role="named")


def _saved(default: Any, help: str, metavar: str | None = None, **details: Any) -> Any:
    """Return an option that gives the cases their meaning."""
    return option(default, help, metavar, role="saved", **details)


def _accuracy(default: float) -> Any:
    help = "the share of the first gap that a run is to leave"
    return _saved(default, help, "X", kind=float, limits=defaults.ACCURACIES)


@dataclass(frozen=True, kw_only=True)
class RegressionOptions(Options):
    """Logistic regression on a user's data: its ridge, and how to read a file."""

    data: Any = _named("the data set", "FILE")
    l2: float = _saved(1e-3, "the ridge on the data", "X", kind=float, limits=(1e-30, 1e30))
    label: str = _saved("", "the column of labels, by its name or its number from 1", "COLUMN")
    ignore: tuple[str, ...] = _saved((), "leave this column out", "COLUMN", repeats=True)
    keep: tuple[str, ...] = _saved(
        (), "use this column, though it looks like an id or is not numbers", "COLUMN", repeats=True
    )
    header: bool | None = _saved(None, "whether the first row has names", kind=bool)
    transpose: bool = _saved(False, "each sample is a column", kind=bool)
    decimal: str | None = _saved(None, "the decimal mark of a table", choices=("point", "comma"))
    missing: str = _saved(
        "refuse", "what to do with rows that have gaps", choices=("refuse", "drop"), replayed=True
    )

    def __post_init__(self) -> None:
        if not isinstance(self.header, bool | None):
            raise InputError(f"header is True, False or None, not {self.header!r}")
        super().__post_init__()
        if self.data is None and (self.is_set("l2") or self.reading.options):
            raise InputError(f"--l2 and --{next(iter(self.reading.options), 'label')} need --data")

    @property
    def reading(self) -> Reading:
        """What overrules the readers' guesses."""
        return Reading.of(**{item.name: getattr(self, item.name) for item in fields(Reading)})


@dataclass(frozen=True, kw_only=True)
class DataOptions(RegressionOptions):
    """The options of `rsn-check data` and `check_data`."""

    accuracy: float = _accuracy(defaults.ACCURACY)

    def saved(self, *always: str) -> dict[str, Any]:
        return super().saved("l2", "label")


def _timeout() -> Any:
    help = "one call that takes longer is a hang"
    limits = (0.001, math.inf)
    return option(defaults.TIMEOUT, help, "SECONDS", kind=float, limits=limits, replayed=True)


@dataclass(frozen=True, kw_only=True)
class UserCodeOptions(RegressionOptions):
    """What the gate and the lab share: they call a user's functions, and are about a sketch."""

    sketch: Any  # each declares it, with its own help
    timeout: float = _timeout()

    @property
    def built_in_sketch(self) -> str:
        """The name of the sketch if it is a built-in one, and otherwise ""."""
        return self.sketch if _is_built_in(self.sketch) else ""

    def saved(self, *always: str) -> dict[str, Any]:
        """Return the saved options, with the names of those that a replay `needs` again.

        These are in the order of their fields, which is thus part of a saved case's owner.
        """
        named = [name for name, spec in declared(self).items() if spec.role == "named"]
        needs = [name for name in named if self.is_set(name)]
        if self.built_in_sketch:
            needs.remove("sketch")
        return super().saved(*always) | {"sketch": self.built_in_sketch, "needs": needs}

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any], given: Mapping[str, Any], file: str) -> Self:
        """Return the file's options. It may name a built-in law, but never code to be run."""
        if saved.get("sketch") and _is_built_in(saved["sketch"]):
            given = {"sketch": saved["sketch"], **given}
        return super().from_saved(saved, given, file)


def _is_built_in(sketch: object) -> bool:
    return isinstance(sketch, str) and ":" not in sketch and not sketch.endswith(".py")


@dataclass(frozen=True, kw_only=True)
class GateOptions(UserCodeOptions):
    """The options of `rsn-check gate`, `check_step` and `check_run`."""

    step: Any = _named("the solver, as step(problem, x, S), which returns the next x")
    run: Any = _named("the solver, as run(problem, x0, s, steps, rng), which returns its iterates")
    problem: Any = _named("pose the problem that this function builds, in place of all others")
    sketch: Any = _named("the law that a run draws from, or that a step is given", "SKETCH")
    line_search: bool = _saved(False, "check Algorithm 2, not 1", kind=bool, replayed=True)
    family: str = _saved(
        "all",
        "pose only quadratics, or GLMs with this loss, such as logistic",
        "NAME",
        replayed=True,
    )
    precision: str = _saved(
        "float64", "the solver's arithmetic", choices=("float32", "float64"), replayed=True
    )
    # Over 1 is for a user's problem, whose L̂ may be far too large.
    inexact: float | None = _saved(
        None,
        "ask only that each step gains this share of the decrease that RSN is sure of",
        "SHARE",
        kind=float,
        limits=(1e-9, 1e30),
        replayed=True,
    )
    data: Any = _named("pose logistic regression on this data", "FILE")
    against: Any = _named("compare with this old or plain solver, in place of the paper's formula")
    since: Any = _named("compare with the same function as it was at this git revision", "REV")
    slower: float = _saved(
        1.25,
        "allow so many times the old solver's steps",
        "FACTOR",
        kind=float,
        limits=(1, 20),
        replayed=True,
    )

    @property
    def compares(self) -> bool:
        """Whether an old solver takes the place of the paper's formula."""
        return self.against is not None or self.since is not None

    @property
    def asks_for_rsn(self) -> bool:
        """Whether the solver is held to the paper, which `inexact` does beside any comparison."""
        return not self.compares or self.inexact is not None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.step is not None and self.run is not None:
            raise InputError("give --step or --run, not both")
        if self.against is not None and self.since is not None:
            raise InputError("give --against or --since, not both")
        if not isinstance(self.since, str | None):
            raise InputError(f"since names a git revision, such as 'main', unlike {self.since!r}")
        if self.compares and self.step is None and self.run is None:
            raise InputError("--against and --since need --step or --run, the new solver")
        if self.is_set("slower") and not self.compares:
            raise InputError("--slower needs --against or --since")
        if self.run is not None and self.sketch is None and self.asks_for_rsn:
            raise InputError("--run needs --sketch, the law that the solver draws from")
        if self.problem is not None and (self.data is not None or self.is_set("family")):
            raise InputError(
                "--problem is posed in place of all others, so it takes no --data or --family"
            )
        if self.data is not None and self.family not in ("all", "logistic"):
            raise InputError(
                f"--data poses logistic regression, so it takes no --family {self.family}"
            )
        if self.problem is None and self.data is None and (self.inexact or 0) > 1:
            raise InputError(
                "RSN itself gains a share of 1, so more is only for --problem or --data"
            )
        is_minimize = self.step is None and self.run is None
        if is_minimize and self.sketch is None:
            object.__setattr__(self, "sketch", DEFAULT_SKETCH)

    def saved(self, *always: str) -> dict[str, Any]:
        with_data = () if self.data is None else ("l2", "label")
        return super().saved("line_search", "family", *with_data)

    def replay_words(self) -> list[str]:
        law = ["--sketch", self.built_in_sketch] if self.built_in_sketch else []
        return law + super().replay_words()


@dataclass(frozen=True, kw_only=True)
class RacedOptions(RegressionOptions):
    """What the lab and the race share: the problem to race on, and how far."""

    data: Any = _named("race on logistic regression on this data", "FILE")
    hessian: Any = _named("race on this matrix: .npy, .npz, .mat, Matrix Market or a table", "FILE")
    dim: int | None = _saved(
        None,
        "race on a built-in problem with so many variables",
        "N",
        kind=int,
        limits=defaults.RACE_DIMS,
    )
    accuracy: float = _accuracy(1e-3)

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(map(self.is_set, ("data", "hessian", "dim"))) > 1:
            raise InputError("give only one of --data, --hessian and --dim")


@dataclass(frozen=True, kw_only=True)
class RaceOptions(RacedOptions):
    """The options of `rsn-check race` and `race`."""

    sketches: Any = option((), "sketch(d, s, rng), or a built-in name", "SKETCH", kind=object)
    solvers: Any = option(
        (), "run(problem, x0, s, steps, rng)", "FUNC", kind=object, repeats=True, flag="--solver"
    )
    sizes: tuple[int, ...] = _saved(
        (), "a sketch size", "S", kind=int, limits=defaults.RACE_SIZES, repeats=True, flag="--size"
    )
    runs: int = _saved(
        defaults.RACE_RUNS,
        "runs of each contender, for each problem and size",
        "N",
        kind=int,
        limits=(1, 1000),
    )
    steps: int | None = _saved(
        None, "give up a run after so many steps", "N", kind=int, limits=(1, 1_000_000)
    )
    timeout: float = _timeout()


@dataclass(frozen=True, kw_only=True)
class SketchOptions(RacedOptions, UserCodeOptions):
    """The options of `rsn-check sketch` and `check_sketch`."""

    sketch: Any = _named("sketch(d, s, rng), or a built-in name", "SKETCH")
    bound: Any = _named("bound(H, s), conjectured to be at most rho")
    condition: float = _saved(
        100.0,
        "the condition number at which to seek the worst Hessian",
        "K",
        kind=float,
        limits=(1, 1e8),
    )
    size: int | None = _saved(
        None, "the race's sketch size", "S", kind=int, limits=defaults.RACE_SIZES
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sketch is None:
            raise InputError("no sketch is named; give a function, or to a replay --sketch")

    def saved(self, *always: str) -> dict[str, Any]:
        with_data = () if self.data is None else ("l2",)
        return super().saved("condition", *with_data)


COMMANDS: dict[str, type[Options]] = {
    "gate": GateOptions,
    "sketch": SketchOptions,
    "race": RaceOptions,
    "data": DataOptions,
}
