"""Unpack a file in memory, within a limit on its size, and decode its text."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import re
import tarfile
import unicodedata
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from theory_checks._support.errors import InputError

MAX_BYTES = 1 << 30  # uncompressed; parsing text takes about ten times its size in memory
MAX_LAYERS = 4  # as in a .gz within a .tar.xz
OPENERS: dict[bytes, Any] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open, b"\xfd7z": lzma.open}
ZIP = b"PK\x03\x04"
NOT_DATA = re.compile(
    r"(readme|licen[cs]e|copying|citation|index|thumbs)(\..*)?|\..*|.*\.(names|md|pdf|html|info)",
    re.IGNORECASE,
)
BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextlib.contextmanager
def naming_faults(path: Path) -> Iterator[None]:
    """Put the path before each InputError, and turn a lack of memory into one."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None


def content_of(path: Path) -> tuple[bytes, str]:
    """Return the bytes within any compression or archive, and the name of the file with them."""
    try:
        require_within_limit(path.stat().st_size)
        with path.open("rb") as file:
            content, name = _read_within_limit(file), path.name
        for _ in range(MAX_LAYERS):
            if opener := OPENERS.get(content[:3]):
                content = _read_within_limit(opener(io.BytesIO(content)))
            elif _is_tar(content):
                content, name = _from_tar(content)
            elif content.startswith(ZIP) and (member := _from_zip(content)):
                content, name = member
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in any number of ways
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if not content or content.isspace():
        raise InputError("the file is empty")
    return content, name


def _read_within_limit(stream: Any) -> bytes:
    content = io.BytesIO()
    while block := stream.read(1 << 20):
        content.write(block)
        require_within_limit(content.tell())
    return content.getvalue()


def require_within_limit(size: int) -> None:
    """Raise InputError if this many bytes are too many."""
    if size > MAX_BYTES:
        raise InputError(f"it holds more than the limit of {MAX_BYTES:,} bytes, uncompressed")


def _is_tar(content: bytes) -> bool:
    """Return whether it has tar's mark, after a header that no text would have."""
    return content[257:262] == b"ustar" and b"\0" in content[:257]


def _from_tar(content: bytes) -> tuple[bytes, str]:
    """Return the content and the name of the one data file in a tar archive."""
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        name = _only_data_file([member.name for member in archive if member.isfile()])
        return _read_within_limit(archive.extractfile(name)), name


def _from_zip(content: bytes) -> tuple[bytes, str] | None:
    """Return the content and the name of the one data file in a zip, or None if it is a .npz."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [member.filename for member in archive.infolist() if not member.is_dir()]
        if all(name.endswith(".npy") for name in names):
            return None
        if {"[Content_Types].xml", "mimetype"} & set(names):
            raise InputError("this is a spreadsheet or a document; save the sheet as CSV")
        name = _only_data_file(names)
        require_within_limit(archive.getinfo(name).file_size)
        return _read_within_limit(archive.open(name)), name


def _only_data_file(names: list[str]) -> str:
    """Return the one name that is no README, licence or the like, or raise InputError."""
    data = [name for name in names if not NOT_DATA.fullmatch(PurePosixPath(name).name)]
    if len(data) != 1:
        shown = data or names
        found = ", ".join(shown[:6]) + (", …" if len(shown) > 6 else "")
        raise InputError(
            f"an archive must hold one data file, but this has {found or 'nothing'}; unpack it, "
            "and name the one that you mean"
        )
    return data[0]


def decoded(content: bytes) -> str:
    """Return the content as text, whatever its encoding and its line endings."""
    encoding = next((e for mark, e in BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    head = content[:200]
    if encoding is None and 3 * head.count(0) > len(head):  # UTF-16 without its mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start} is not valid {encoding}") from None
        # Code pages agree on digits and punctuation. Names may come out wrong, but stay distinct.
        text = content.decode("latin-1")
    if "\0" in text:
        raise InputError("this is not text, a .mat file or a .npz file; save it as CSV")
    text = unicodedata.normalize("NFC", text)  # an accent may be saved apart from its letter
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
