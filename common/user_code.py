"""Where a user's own code went wrong, and the mistakes in it that raise no error."""

import difflib
import inspect
import os
import sysconfig
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import CodeType

_PACKAGES = ("abm", "agents", "common", "experiments", "grids")
_NOT_USERS = (*(str(Path(__file__).parents[1] / name) + os.sep for name in _PACKAGES), sysconfig.get_path("stdlib"))
_ALIKE = 0.8


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith(("gridflock.", "mesa."))


def users_line(error: BaseException) -> str:
    """The last line of the user's that the error passed, to follow its message. Empty if it passed none."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if _is_users(frame.f_code):
            return f" ({Path(frame.f_code.co_filename).name}, line {line}), in {_short(frame.f_code)}"
    return ""


def failure(error: Exception) -> str:
    return f"it raised {type(error).__name__}: {error}{users_line(error)}"


def defined_at(function: object) -> str:
    """A sentence on where the user wrote a function or a method, to follow another. Empty for one of ours."""
    code = _code(function)
    if code is None or not _is_users(code):
        return ""
    return f" See {_short(code)} ({Path(code.co_filename).name}, line {code.co_firstlineno})."


def idle_methods(kind: type, others: tuple[str, ...], chained: tuple[str, ...] = ()) -> Iterator[str]:
    """A sentence on each method of a user's class that will not have the effect that its name suggests.

    `others` are names that gridflock calls on some class. A method that replaces one of `chained` must call it.
    """
    bases = [base for base in kind.__mro__ if is_built_in(base)]
    own = {
        name: value
        for each in reversed(kind.__mro__)
        if not is_built_in(each)
        for name, value in vars(each).items()
        if _code(value) is not None
    }
    used = {name for value in own.values() for name in _names_in(_code(value))}
    hooks = [name for name in dir(bases[0]) if not name.startswith("_") and callable(getattr(bases[0], name))]
    for name, method in own.items():
        if name in used or name.startswith("__"):
            continue
        near = difflib.get_close_matches(name.lower(), [hook for hook in hooks if hook not in own], 1, _ALIKE)
        if name in chained:
            yield (
                f"{kind.__name__}.{name} does not call super().{name}, so what a {bases[0].__name__} does in that phase"
                f" is left undone.{defined_at(method)}"
            )
        elif not hasattr(bases[0], name) and (near or name in others):
            hint = f"Did you mean '{near[0]}'?" if near else f"A {bases[0].__name__} has no such method."
            yield f"{kind.__name__}.{name} is never called. {hint}{defined_at(method)}"


def _code(function: object) -> CodeType | None:
    function = function.fget if isinstance(function, property) else getattr(function, "__func__", function)
    return inspect.unwrap(function).__code__ if inspect.isfunction(function) else None


def _names_in(code: CodeType | None) -> Iterator[str]:
    if code is not None:
        yield from code.co_names
        for inner in code.co_consts:
            yield from _names_in(inner if isinstance(inner, CodeType) else None)


def _is_users(code: CodeType) -> bool:
    file = code.co_filename
    compiled = (
        file.endswith((".pyx", ".pxi")) or file.startswith("<frozen") or code.co_qualname.startswith("__create_fn")
    )
    return not (file.startswith(_NOT_USERS) or "site-packages" in file or compiled)


def _short(code: CodeType) -> str:
    return code.co_qualname.rpartition("<locals>.")[2]
