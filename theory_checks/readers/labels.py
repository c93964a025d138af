"""Turn a column of labels into −1 and +1."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rsn_core._support.arrays import Array
from theory_checks.readers.advice import Mend, Refusal
from theory_checks.readers.dataset import Place, gap_marks


@dataclass(frozen=True)
class Labels:
    """The label of each sample as text, in which 1, +1 and 1.0 are alike and a gap is empty."""

    name: str
    texts: NDArray[np.object_]
    alternatives: Callable[[], Iterable[Mend]] = list  # other places where the labels may be

    @classmethod
    def of(cls, name: str, cells: Iterable[Any], *, is_declared: bool = False) -> Self:
        """Return the labels in these cells. In a declared category, "NA" is a class."""
        canonical = cache(_canonical)
        texts = [canonical(c.decode("latin-1") if isinstance(c, bytes) else str(c)) for c in cells]
        marks = gap_marks(set(texts), is_declared)
        return cls(name, np.array(["" if text in marks else text for text in texts], dtype=object))

    @property
    def classes(self) -> list[str]:
        """The distinct labels, the most frequent first."""
        return [text for text, _ in Counter(self.texts).most_common() if text]

    def of_rows(self, rows: NDArray[np.intp]) -> Self:
        return replace(self, texts=self.texts[rows])

    def require_two_classes(self, place: Place) -> None:
        """Raise Refusal unless there are two classes, or one and a gap that may hide the other."""
        classes = self.classes
        if len(classes) > 2:
            first, second, third = (repr(text[:40]) for text in classes[:3])
            row = int(np.argmax(self.texts == classes[2]))
            raise Refusal(
                f"the labels ({self.name}) take {len(classes):,} values, but two classes are "
                f"needed: {place(row)} has {third}, besides {first} and {second}",
                self.alternatives(),
                "Keep the samples of two classes, or merge classes",
            )
        if not classes:
            raise Refusal(f"every label ({self.name}) is missing", self.alternatives())
        if len(classes) == 1 and all(self.texts):
            fault = f"every label ({self.name}) is {classes[0][:40]!r}, but two classes are needed"
            raise Refusal(fault, self.alternatives())

    def signs(self) -> Array:
        """Return +1 for the greater number, for "+", or for the later word; and −1 otherwise."""
        classes = self.classes
        try:
            positive = max(classes, key=float)
        except ValueError:
            positive = "+" if set(classes) == {"+", "-"} else max(classes)
        return np.where(self.texts == positive, 1.0, -1.0)


def _canonical(label: str) -> str:
    """Return a label with one spelling for each number."""
    text = "-" if label.strip() == "−" else label.strip()
    try:
        number = float(text.replace("−", "-").replace(",", "."))
    except ValueError:
        return text
    return repr(number + 0.0).removesuffix(".0")
