"""Writes folders and files so that nothing of the user's is lost."""

import contextlib
import os
from pathlib import Path

from gridflock.common.errors import InputError


def refuse_if_used(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: already exists, and nothing is overwritten. Choose another --out, or delete it.")


def claim_folder(folder: Path, name: str, text: str) -> Path:
    """Make a new or empty folder ours by writing its first file. Of two runs that try at once, one fails."""
    try:
        refuse_if_used(folder)
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}. Choose another --out.") from None
    return folder


def write_atomically(path: Path, content: str | bytes) -> None:
    """Whatever happens, even a power cut, the file is either whole or as it was."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise OSError(error.errno, error.strerror, str(path)) from None
