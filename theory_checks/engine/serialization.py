"""The saved form of a case, and the key by which two cases count as one.

The saved form is plain JSON data, and reading it never runs code.
"""

import hashlib
import io
import json
import math
import pickle
import re
from collections.abc import Callable
from dataclasses import fields
from fractions import Fraction
from types import FunctionType
from typing import Any

import numpy as np
from flint import fmpq
from scipy import sparse

from theory_checks._support.rationals import exact, rational
from theory_checks.engine.case import Case, Floats, Values, converters

MAX_SIDE = 10**7  # of a saved sparse matrix, whose index takes memory even where it is empty


_PLAIN = (int, float, str, list, tuple, dict, set, frozenset, bytes)


class UnsavedError(ValueError):
    """The case held an object that has no saved form."""


def encode(value: Any) -> Any:
    """Return a case, or any nest of numbers, arrays and containers, as JSON data."""
    if isinstance(value, Case):
        return {"type": value.tag, **_parts(value)}
    if isinstance(value, _PLAIN) and type(value) not in (*_PLAIN, bool, np.float64, np.str_):
        return _tagged("unsaved", repr(value))  # a named tuple would come back without its names
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, np.ndarray | np.generic) and not isinstance(value, float | str):
        return _array(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else _tagged("float", str(value))
    if isinstance(value, int) and value.bit_length() > 10_000:  # Python refuses it in decimal
        return _tagged("integer", hex(value))
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, tuple):
        return _tagged("tuple", encode(list(value)))
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return _tagged("dict", {key: encode(item) for key, item in value.items()})
    if isinstance(value, dict):
        return _tagged("mapping", [encode(list(pair)) for pair in value.items()])
    if isinstance(value, set | frozenset):
        kind = "set" if isinstance(value, set) else "frozenset"
        return _tagged(kind, sorted(encode(list(value)), key=json.dumps))
    if isinstance(value, bytes):
        return _tagged("bytes", value.hex())
    if isinstance(value, complex):
        return _tagged("complex", encode([value.real, value.imag]))
    if isinstance(value, Fraction):
        return _tagged("fraction", str(rational(value)))
    if isinstance(value, fmpq):
        return _tagged("exact", _numbers(value))
    if sparse.issparse(value) and value.ndim == 2 and max(value.shape) <= MAX_SIDE:
        entries = value.tocoo()
        rows, columns = (index.tolist() for index in entries.coords)
        form = {"class": type(value).__name__, "shape": list(value.shape)}
        places = {"rows": rows, "columns": columns}
        return {"type": "sparse", **form, **places, "entries": _array(entries.data)}
    return _tagged("unsaved", repr(value))


def decode(data: Any) -> Any:
    """Return the case that `encode` wrote. Raise ValueError if the data is no case."""
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    tag = str(data.get("type"))
    if tag == "unsaved":
        raise UnsavedError("the case holds objects that cannot be saved, so it cannot be replayed")
    try:
        if tag in _READERS:
            return _READERS[tag](data["value"])
        if tag in ("array", "sparse"):
            return _read_array(data) if tag == "array" else _read_sparse(data)
        if tag in Case.known:
            return _read_case(Case.known[tag], data)
    except KeyError as error:
        raise ValueError(f"a case of type {tag!r} is damaged: it has no {error}") from None
    except (TypeError, AttributeError, ArithmeticError, IndexError) as error:
        raise ValueError(f"a case of type {tag!r} is damaged: {error}") from None
    raise ValueError(f"a case of type {tag!r} cannot be read")


_READERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "integer": lambda text: int(text, 16),
    "tuple": lambda items: tuple(decode(items)),
    "dict": lambda items: {key: decode(item) for key, item in items.items()},
    "mapping": lambda pairs: dict(decode(pairs)),
    "set": lambda items: set(decode(items)),
    "frozenset": lambda items: frozenset(decode(items)),
    "bytes": bytes.fromhex,
    "complex": lambda parts: complex(*decode(parts)),
    "fraction": lambda text: Fraction(int(rational(text).p), int(rational(text).q)),
    "exact": exact,
}


def _tagged(kind: str, value: Any) -> dict[str, Any]:
    return {"type": kind, "value": value}


def _parts(case: Case) -> dict[str, Any]:
    if isinstance(case, Values):
        parts = vars(case).items()
        return {name: encode(v) if isinstance(v, Case) else _numbers(v) for name, v in parts}
    return {
        name: (_numbers if is_numbers else encode)(getattr(case, name))
        for name, is_numbers in converters(case).items()
    }


def _read_case(kind: type[Case], data: dict[str, Any]) -> Case:
    parts = {name: decode(part) for name, part in data.items() if name != "type"}
    case = kind(**parts)
    for field in fields(case):
        value = getattr(case, field.name)
        wanted: Any = int | float if field.type is float else field.type
        if field.type == Floats and not np.isfinite(value).all():
            raise ValueError(f"{field.name} is not finite")
        if isinstance(field.type, type) and not isinstance(value, wanted):
            raise ValueError(f"{field.name} should be of type {field.type.__name__}")
        if field.type is int and value < 0:
            raise ValueError(f"{field.name} is negative")
    case.verify()
    return case


def _numbers(values: Any) -> Any:
    """Return a number or an array as nested lists, with each rational as an integer or "p/q"."""
    if not isinstance(values, np.ndarray):
        return _number(values)
    return (_each_number(values) if values.dtype == object else values).tolist()


def _number(value: Any) -> int | str:
    text = str(value)
    # Most JSON readers round integers beyond 2⁵³.
    return text if "/" in text or len(text) > 15 else int(text)


_each_number = np.frompyfunc(_number, 1, 1)


def _array(value: Any) -> Any:
    """Return an array's saved form, with type, shape and order where the entries do not tell."""
    plain = type(value) is np.ndarray or isinstance(value, np.generic)
    if plain and value.dtype == object and all(isinstance(entry, fmpq) for entry in value.flat):
        return _tagged("exact", _numbers(value if value.ndim else value.item()))
    if not (plain and (value.dtype.kind in "OU" or np.can_cast(value.dtype, complex))):
        return _tagged("unsaved", repr(value))
    entries = value.tolist()
    data = _tagged("array", encode(entries))
    if value.dtype == object or np.asarray(entries).dtype != value.dtype:
        data["dtype"] = value.dtype.str
    if value.size == 0:
        data["shape"] = list(value.shape)
    if np.isfortran(value):
        data["order"] = "F"
    if isinstance(value, np.generic):
        return data | {"scalar": True} if value.dtype != np.int64 else data["value"]
    return data


def _read_array(data: dict[str, Any]) -> Any:
    dtype = data.get("dtype")
    if dtype is not None and not re.fullmatch(r"[<>|]([biufcU]\d{1,3}|O)", dtype):
        raise ValueError(f"an array cannot have the type {dtype!r}")
    array = np.array(decode(data["value"]), dtype=dtype, order="F" if "order" in data else "C")
    array = array.reshape(data.get("shape", array.shape))
    return array[()] if "scalar" in data else array


def _read_sparse(data: dict[str, Any]) -> Any:
    named = re.fullmatch(r"(bsr|coo|csc|csr|dia|dok|lil)_(array|matrix)", data["class"])
    if not named or max(data["shape"]) > MAX_SIDE:
        raise ValueError(f"a {data['class']} of shape {data['shape']} cannot be read")
    build = sparse.coo_array if named[2] == "array" else sparse.coo_matrix
    places = (np.array(data[axis], dtype=int) for axis in ("rows", "columns"))
    return build((decode(data["entries"]), tuple(places)), tuple(data["shape"])).asformat(named[1])


class Identities:
    """Keys that are equal only for cases that no claim could tell apart.

    Where that cannot be known, the cases count as two.
    """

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
        if type(part).__module__.startswith("hypothesis."):  # such as `st.randoms()` gives
            raise pickle.PicklingError("its values are drawn only once the claim asks for them")
        return None
