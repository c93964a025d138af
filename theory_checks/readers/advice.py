"""Turn a refusal into advice that works, by reading the data again with the flags to be offered.

The code that finds a fault only proposes mends. If a mend leads to another refusal, a mend of that
one is added, and so on. Only flags that end in a data set are offered.
"""

import shlex
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from theory_checks._support.errors import InputError
from theory_checks._support.words import counted
from theory_checks.readers.dataset import Dataset
from theory_checks.readers.reading import Reading

Attempt: TypeAlias = Callable[[Reading], Dataset]

MOST_ATTEMPTS = 6  # for each offer, since each may copy all of the data
LONG_OFFER = 300  # characters, beyond which an offer is only made for want of a shorter one


class Mend(NamedTuple):
    """Options of a `Reading` that may overcome a fault, and the words that follow their flags."""

    change: dict[str, Any]
    purpose: str = ""


class Refusal(InputError):
    """A fault in the data, the `remedy` that needs no flag, and the mends that might work."""

    def __init__(self, fault: str, mends: Iterable[Mend] = (), remedy: str = "") -> None:
        super().__init__(f"{fault}. {remedy}" if remedy else fault)
        self.fault, self.mends, self.remedy = fault, list(mends), remedy


class _Outcome(NamedTuple):
    """The result of an attempt: the number of samples, or 0 if it was refused."""

    reading: Reading
    samples: int
    faults: tuple[str, ...]  # those on the way that the first refusal does not name


def advised(attempt: Attempt, reading: Reading, *, as_keywords: bool = False) -> Dataset:
    """Return `attempt(reading)`, or raise InputError with the flags or keywords that mend it."""
    try:
        return attempt(reading)
    except Refusal as caught:
        refusal = caught.with_traceback(None)  # whose frames hold copies of the data
    offers: list[str] = []
    offered: list[set[tuple[str, Any]]] = []
    dead_ends = []
    for mend in refusal.mends:
        outcomes = _outcomes(attempt, reading, mend, {refusal.remedy}, set())
        for outcome in islice(outcomes, MOST_ATTEMPTS):
            if outcome.samples:
                settings = _settings(outcome.reading)
                if not any(earlier <= settings for earlier in offered):
                    offers.append(_offer(reading, mend, outcome, as_keywords))
                    offered.append(settings)
                break
            if mend.purpose and outcome.faults:
                dead_ends.append(f"; and {mend.purpose}, {outcome.faults[0]}")
    if not offers:
        raise InputError(f"{refusal}{'' if refusal.remedy else ''.join(dead_ends[:1])}")
    offers = [offer for offer in offers if len(offer) < LONG_OFFER] or offers[:1]
    raise InputError(f"{refusal}{', or' if refusal.remedy else ';'} give {', or '.join(offers)}")


def _outcomes(
    attempt: Attempt, reading: Reading, mend: Mend, remedies: set[str], settled: set[str]
) -> Iterator[_Outcome]:
    """Yield the outcome of a mend, and then those of the mends that it calls for, depth first.

    `remedies` are those of the refusals so far, each of which named all the faults of its kind.
    `settled` names the options that earlier mends have set, which no later one may undo.
    """
    amended = reading.amended(mend.change)
    if amended == reading or settled & set(mend.change):
        return
    settled = settled | (set(mend.change) - {"ignore", "keep"})
    try:
        samples = len(attempt(amended).prepared().y)
    except InputError as error:
        further = error.with_traceback(None) if isinstance(error, Refusal) else Refusal(str(error))
    else:
        yield _Outcome(amended, samples, ())
        return
    faults = () if further.remedy and further.remedy in remedies else (further.fault,)
    yield _Outcome(amended, 0, faults)
    for next_mend in further.mends:
        for outcome in _outcomes(attempt, amended, next_mend, {*remedies, further.remedy}, settled):
            yield outcome._replace(faults=faults + outcome.faults)


def _settings(reading: Reading) -> set[tuple[str, Any]]:
    """Return the options that are set, with a pair for each value of a repeated one."""
    listed = {k: v if isinstance(v, list) else [v] for k, v in reading.options.items()}
    return {(name, value) for name, values in listed.items() for value in values}


def _offer(reading: Reading, mend: Mend, outcome: _Outcome, as_keywords: bool) -> str:
    """Return the flags that lead from the user's reading to the outcome's, and what they do."""
    old, new = vars(reading), vars(outcome.reading)
    changed = {name: value for name, value in new.items() if value != old[name]}
    if as_keywords:
        words = [", ".join(_keyword(name, value) for name, value in changed.items())]
    else:
        words = [_flag(name, value, old[name]) for name, value in changed.items()]
    words.append(mend.purpose)
    if outcome.reading.missing == "drop":
        words.append(f"{'and ' if mend.purpose else ''}to use {counted(outcome.samples, 'row')}")
    if outcome.faults:
        words.append(f"(which also settles this: {'; and '.join(outcome.faults)})")
    return " ".join(filter(None, words))


def _flag(name: str, value: Any, old: Any) -> str:
    if isinstance(value, bool):
        return f"--{'' if value else 'no-'}{name}"
    text = ",".join(value[len(old) :]) if isinstance(value, tuple) else value
    return f"--{name} {shlex.quote(text)}"


def _keyword(name: str, value: Any) -> str:
    if isinstance(value, tuple):
        value = list(value) if len(value) > 1 else value[0]
    return f"{name}={value!r}"
