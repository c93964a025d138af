"""A sketch law under test or declared, drawn from in its own process."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.random import default_rng

from rsn_core.arrays import Array, look_up
from rsn_core.sketches import SKETCHES, Sketch, SketchLaw, requests
from theory_checks.engine.guest import BadReturnError
from theory_checks.engine.sandbox import UserFunction
from theory_checks.errors import InputError
from theory_checks.oracles.spectra import InvalidSketchError, Rho, batches, known_rho, sampled_rho

T = TypeVar("T")

MAX_SUPPORT = 600  # a longer support takes longer to list than a sample takes to draw


@dataclass(frozen=True)
class Design:
    name: str
    function: UserFunction | None  # a built-in one is trusted, and runs in this process

    @classmethod
    def of(cls, sketch: Any, timeout: float, remote: bool = False) -> "Design":
        if isinstance(sketch, str) and ":" not in sketch and not sketch.endswith(".py"):
            try:
                look_up("sketch", sketch, SKETCHES)
            except ValueError as error:
                raise InputError(f"{error}; or give file.py:name") from None
            return cls(sketch, None)
        function = UserFunction.of(sketch, timeout)
        return cls(function.name, function.bundled() if remote else function)

    @property
    def built_in(self) -> bool:
        return self.function is None

    @property
    def label(self) -> str:
        return self.name if self.function is None else self.function.label

    @cached_property
    def requests(self) -> tuple[str, ...]:
        return self.call(requests) or ()

    @property
    def follows_the_run(self) -> bool:
        return bool(set(self.requests) - {"hessian"})

    def call(self, driver: Callable[..., T], *arguments: Any) -> T | None:
        """`driver(sketch, *arguments)`, or None where the design declines the size."""
        if self.function is None:
            return _unless_declined(SKETCHES[self.name], driver, *arguments)
        result: T | None = self.function.call(_unless_declined, driver, *arguments)
        return result

    def draws(
        self, d: int, s: int, seed: int, contexts: Sequence[dict[str, Array]]
    ) -> Array | None:
        """One draw for each context."""
        return self.call(draw_each, d, s, seed, contexts)

    def rho(self, H: Array, s: int, seed: int, samples: int, error_rate: float) -> Rho | None:
        return self.call(measure_rho, H, s, seed, samples, error_rate)


def context(names: Sequence[str], H: Array, g: Array, past: Array) -> dict[str, Array]:
    """What a sketch has asked for."""
    known = {"hessian": H, "gradient": g, "directions": past}
    return {name: known[name] for name in names}


def require_width(sketch: Sketch, d: int, s: int) -> None:
    """A built-in law that fixes its own size declines the others."""
    law = getattr(sketch, "__wrapped__", sketch)
    if isinstance(law, SketchLaw) and law.width(d, s) != s:
        raise NotImplementedError


def draw_each(
    sketch: Sketch, d: int, s: int, seed: int, contexts: Sequence[dict[str, Array]]
) -> Array:
    require_width(sketch, d, s)
    rng = default_rng(seed)
    if not any(contexts):
        return np.concatenate(list(batches(sketch, d, s, rng, len(contexts), {})))
    return np.concatenate([next(batches(sketch, d, s, rng, 1, each)) for each in contexts])


_KEPT: dict[tuple[Any, ...], list[list[Array]]] = {}


def measure_rho(
    sketch: Sketch, H: Array, s: int, seed: int, samples: int, error_rate: float
) -> Rho:
    """A law that ignores H gives the same draws for the same seed, so they are made only once."""
    d = len(H)
    require_width(sketch, d, s)
    if known := known_rho(H, sketch, s, MAX_SUPPORT):
        return known
    asked = {"hessian": H} if requests(sketch) else {}
    key = (id(getattr(sketch, "__wrapped__", sketch)), d, s, seed, samples)
    if asked or key not in _KEPT:
        if len(_KEPT) >= 6:
            _KEPT.clear()
        rng = default_rng(seed)
        _KEPT[key] = [list(batches(sketch, d, s, rng, max(1, samples // 2), asked)) for _ in "ab"]
    return sampled_rho(H, _KEPT[key], error_rate)


def _unless_declined(sketch: Sketch, driver: Callable[..., T], *arguments: Any) -> T | None:
    try:
        return driver(sketch, *arguments)
    except NotImplementedError:
        return None
    except InvalidSketchError as error:
        raise BadReturnError(str(error)) from None
