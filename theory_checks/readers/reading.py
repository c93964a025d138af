"""What a user may say about a data file, to overrule the readers' guesses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from theory_checks._support.errors import InputError


@dataclass(frozen=True)
class Reading:
    """The user's word on a file. A column is given by its name, or by its number from 1."""

    label: str | None = None
    ignore: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    header: bool | None = None
    transpose: bool = False
    decimal: str | None = None  # "comma" or "point"
    missing: str = "refuse"  # or "drop"

    @classmethod
    def of(cls, label: Any = None, ignore: Any = (), keep: Any = (), **others: Any) -> "Reading":
        """Return the reading that these keywords ask for. One column will do for several."""

        def listed(columns: Any) -> tuple[str, ...]:
            is_one = isinstance(columns, str | int)
            return (str(columns),) if is_one else tuple(map(str, columns or ()))

        label = None if label in (None, "") else str(label)
        return cls(label, listed(ignore), listed(keep), **others)

    @property
    def options(self) -> dict[str, Any]:
        """As they are saved: only those that are set."""
        changed = {k: v for k, v in vars(self).items() if v != getattr(AS_GUESSED, k)}
        return {k: list(v) if isinstance(v, tuple) else v for k, v in changed.items()}

    def amended(self, change: Mapping[str, Any]) -> "Reading":
        """Return the reading with more flags after its own: columns add up, and others overrule."""
        added = {k: getattr(self, k) + v for k, v in change.items() if isinstance(v, tuple)}
        return replace(self, **{**change, **added})

    def require_only(self, names: Sequence[str], because: str) -> None:
        """Raise InputError if another option is set, except `missing`, which all data takes."""
        for name, value in self.options.items():
            if name not in (*names, "missing"):
                raise InputError(f"{because}, so leave out --{'' if value else 'no-'}{name}")


AS_GUESSED = Reading()
