"""The errors that gridflock raises on purpose."""

import difflib
from collections.abc import Iterable, Sequence


class GridflockError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(GridflockError, ValueError):
    """A scenario, file or argument cannot be used. The message names it, the cause and the remedy."""


class AgentError(InputError):
    """An agent did something that the run cannot go on from. The message names the agent, the phase and the time."""


class SolverError(GridflockError):
    """An optimiser stopped without a usable answer."""


def suggestion(wrong: str, known: Iterable[str], otherwise: str | None = None) -> str:
    """A sentence that offers the nearest known name. When none is near it is `otherwise`, or offers them all."""
    names = list(known)
    otherwise = f"Choose from: {', '.join(names)}." if otherwise is None else otherwise
    nearest = difflib.get_close_matches(wrong, names, n=1, cutoff=0.5)
    return f"Did you mean '{nearest[0]}'?" if nearest else otherwise


def listed(names: Sequence[str], most: int = 20) -> str:
    """For a message: the first so many, in quotes."""
    shown = ", ".join(f"'{name}'" for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def sentences(patterns: dict[str, list[str]], most: int = 6) -> tuple[str, ...]:
    """Each pattern that has any names, with them in place of its braces."""
    return tuple(
        pattern.format(", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most))
        for pattern, names in patterns.items()
        if names
    )
