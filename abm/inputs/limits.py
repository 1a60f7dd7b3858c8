"""How large an input may be, so that it is read within 8 GB. Each limit is checked before the memory is taken."""

import contextlib
from collections.abc import Iterator

from gridflock.common.errors import InputError

FILE_BYTES = 1_250_000_000  # one file; a year of 1 s signal with full stamps is 1.1 GB
UNPACKED_BYTES = 1_500_000_000  # all the files of one input, unpacked
WORKBOOK_BYTES = 1_000_000_000  # the sheets of one workbook, unpacked
FILES = 20_000  # in one input
CELLS = 200_000_000  # in one input
COLUMNS = 20_000
PLACED = 160_000_000  # values of one input on a run's clock; ten years of 2 s signal have 158 million
INTERVALS = 32_000_000  # in one series; a year of 1 s signal has 31.6 million


def check_length(name: str, count: int) -> None:
    if count > INTERVALS:
        raise InputError(
            f"{name}: {count:,} values are over the limit of {INTERVALS:,}. Cut it down to the run's dates."
        )


@contextlib.contextmanager
def within_memory(name: str) -> Iterator[None]:
    """A machine may have less memory than the limits count on."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{name}: memory ran out while it was read. Cut it down to what the run needs.") from None
