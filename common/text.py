"""A user's file as bytes or text, whatever saved it."""

from pathlib import Path

import chardet

from gridflock.common.errors import InputError

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "iso-8859-1")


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

    Text that is not Unicode is taken as Western European. Another code page changes letters, never digits.
    """
    found = encoding or chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)["encoding"]
    if found is None:
        raise InputError(f"{name}: this is not a text file, or it is damaged.")
    try:
        if not (found == "utf-8" and data.isascii()):  # which spares two copies of a large file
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
    return data, found.lower()
