"""A user's file as bytes or text, whatever saved it."""

import codecs
from pathlib import Path

from gridflock.common.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def check_size(name: str, size_bytes: int, most_bytes: int, what: str = "a file of this kind") -> None:
    if size_bytes > most_bytes:
        raise InputError(
            f"{name}: {size_bytes / 1e6:,.0f} MB is over the limit of {most_bytes / 1e6:,.0f} MB for {what}."
            " Cut it down to what the run needs."
        )


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        check_size(str(path), path.stat().st_size, most_bytes)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_text(path: Path, most_bytes: int) -> str:
    return as_utf8(read_bytes(path, most_bytes), str(path))[0].decode()


def as_utf8(data: bytes, name: str, encoding: str | None = None) -> tuple[bytes, str]:
    """The text in UTF-8 with plain line ends, and the encoding that it had.

    Unmarked text that is not UTF-8 is taken as Windows-1252. Another code page changes letters, never digits.
    """
    found = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding) or _unmarked(data)
    if found != "utf-8" or encoding:
        try:
            data = data.decode(found).lstrip("\ufeff").encode()
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{name}, line {line}: this is not {found} text. Save the file as UTF-8.") from None
        except LookupError:
            raise InputError(f"{name}: there is no encoding '{found}'. Use a name such as cp1250.") from None
    data = data.rstrip(b"\x00\x1a")
    if b"\x00" in data:
        raise InputError(f"{name}: this is not a text file, or it is damaged: it holds zero bytes.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, found


def _unmarked(data: bytes) -> str:
    start = data[:400]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if start[::2].count(0) > len(start) / 4:
        return "utf-16-be"
    if data.isascii():
        return "utf-8"
    for codec in ("utf-8", "cp1252"):
        try:
            data.decode(codec)
        except UnicodeDecodeError:
            continue
        return codec
    return "latin-1"
