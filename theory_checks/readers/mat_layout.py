"""Check the layout and the size of a .mat file of MATLAB 5 to 7, before SciPy reads it.

`loadmat` trusts the file. An unknown type of data ends the process with a segmentation fault, and
it inflates and allocates whatever the file asks for. So the elements are first gone through in the
order in which it will read them. An element is a tag, with a type and a size, and then its data.
"""

import math
import struct
import zlib

from theory_checks.readers.unpacking import require_within_limit

# The sizes and codes are those of the format.
HEADER_BYTES = 128
TAG_BYTES = 8
# Types of elements.
MATRIX, COMPRESSED = 14, 15
PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # numbers and text
# Classes of matrices. Those from 6 to 15 are numbers.
CELL, STRUCT, OBJECT, CHAR, SPARSE, FUNCTION, OPAQUE = 1, 2, 3, 4, 5, 16, 17
COMPLEX_FLAG = 0x800
MAX_DEPTH = 100  # of cells within cells, which SciPy reads by recursion in C
CUT_SHORT = "it is damaged or cut short"


def checked_and_inflated(content: bytes) -> bytes:
    """Return the same file without compression. Raise ValueError if it is damaged or too large."""
    order = "<" if content[126:HEADER_BYTES] == b"IM" else ">"
    file = _Elements(memoryview(content)[HEADER_BYTES:], order)
    variables = []
    while file.rest:
        start = file.rest
        kind, size = file.tag()
        data = file.take(size)
        if kind == COMPRESSED:
            tag = zlib.decompressobj().decompress(data[:4096], TAG_BYTES)
            _, size = _Elements(memoryview(tag), order).tag()
        variables.append((kind, TAG_BYTES + size, data if kind == COMPRESSED else start))
    require_within_limit(sum(size for _, size, _ in variables))

    parts: list[bytes | memoryview] = [content[:HEADER_BYTES]]
    for kind, size, data in variables:
        variable = _inflated(data, size) if kind == COMPRESSED else data[:size]
        _Elements(variable, order).skip_matrix()
        parts += [
            struct.pack(f"{order}II", MATRIX, len(variable) - TAG_BYTES),
            variable[TAG_BYTES:],
        ]
    return b"".join(parts)


def _inflated(data: memoryview, size: int) -> memoryview:
    """Return a compressed variable, which may not be longer than its tag says."""
    stream = zlib.decompressobj()
    variable = stream.decompress(data, size + 1)
    if len(variable) > size:
        raise ValueError("it is damaged: a variable is longer than it says")
    return memoryview(variable)


class _Elements:
    """A run of elements, of which the `rest` is still to be read."""

    def __init__(self, rest: memoryview, order: str) -> None:
        self.rest, self.order = rest, order

    def take(self, size: int) -> memoryview:
        if size > len(self.rest):
            raise ValueError(CUT_SHORT)
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken

    def tag(self) -> tuple[int, int]:
        kind, size = struct.unpack(f"{self.order}II", self.take(TAG_BYTES))
        return kind, size

    def plain(self) -> memoryview:
        """Return the data of the next element, which must hold numbers or text."""
        start = self.rest
        kind, size = self.tag()
        if small_size := kind >> 16:  # up to four bytes stand within the tag
            kind, data = kind & 0xFFFF, start[4:TAG_BYTES][:small_size]
        else:
            data = self.take(size)
            self.rest = self.rest[-size % TAG_BYTES :]
        if kind not in PLAIN_TYPES:
            raise ValueError(f"it is damaged: there is no type of data with the code {kind}")
        return data

    def integers(self) -> tuple[int, ...]:
        data = self.plain()
        return struct.unpack_from(f"{self.order}{len(data) // 4}I", data)

    def skip_matrix(self, depth: int = 0) -> None:
        """Go past the next matrix, and past all that it contains."""
        kind, size = self.tag()
        if kind != MATRIX or depth > MAX_DEPTH:
            raise ValueError("it is damaged: a variable is not where it should be")
        if size == 0 and depth:  # an empty cell
            return
        self.tag()
        flags, _ = self.tag()
        for _ in range(self._skip_data(flags & 0xFF, bool(flags & COMPLEX_FLAG))):
            self.skip_matrix(depth + 1)

    def _skip_data(self, kind: int, is_complex: bool) -> int:
        """Go past a matrix's plain elements, and return how many matrices follow within it."""
        if kind == OPAQUE:  # it has three names, and no shape
            for _ in range(3):
                self.plain()
            return 1
        shape = self.integers()
        entries = math.prod(shape)
        if len(shape) < 2:
            raise ValueError("it is damaged: a variable has no shape")
        self.plain()  # its name
        if kind == OBJECT:
            self.plain()  # the name of its class
        if kind in (STRUCT, OBJECT):
            (name_length,) = self.integers()
            fields = len(self.plain()) // name_length
            require_within_limit(8 * entries * (not fields))
            return entries * fields
        if kind in (CELL, FUNCTION):
            return entries if kind == CELL else 1
        if kind == CHAR:
            require_within_limit(4 * entries * (not self.plain()))  # SciPy fills it with spaces
        else:
            for _ in range((3 if kind == SPARSE else 1) + is_complex):
                self.plain()
        return 0
