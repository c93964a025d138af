"""Tell whether two cases are one. Where that cannot be known, they are two."""

import hashlib
import io
import json
import pickle
from types import FunctionType
from typing import Any

from flint import fmpq

from theory_checks.engine.case import Case
from theory_checks.engine.serialization import encode


class Identities:
    """Keys that are equal only for cases that no claim could tell apart."""

    def __init__(self) -> None:
        self._kept: list[object] = []  # so that no address is used twice

    def of(self, case: Any, data: Any) -> bytes:
        """Return the case's key. `data` is its saved form, which says all only about a `Case`."""
        content = json.dumps(data).encode() if isinstance(case, Case) else self._state(case)
        return hashlib.blake2b(content, digest_size=16).digest()

    def _state(self, case: Any) -> bytes:
        buffer = io.BytesIO()
        pickler = _Pickler(buffer, self._kept)
        try:
            pickler.dump(case)
        except Exception:  # of any kind, since objects choose how they are pickled
            self._kept.append(None)
            return f"unlike any other: {len(self._kept)}".encode()
        return buffer.getvalue()


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, kept: list[object]) -> None:
        super().__init__(file)
        self.fast = True  # no memo: equal values are one case, whether or not they share parts
        self._kept = kept

    def persistent_id(self, part: Any) -> str | None:
        if isinstance(part, Case | fmpq):
            return json.dumps(encode(part))
        if isinstance(part, type | FunctionType):  # a local one has no name to go by
            self._kept.append(part)
            return str(id(part))
        return None
