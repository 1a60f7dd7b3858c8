"""How large an input may be. Each limit is checked before the memory is taken."""

from gridflock.common.errors import InputError

FILE_BYTES = 2_000_000_000  # one file; a year of 2 s signal with full stamps is 0.7 GB
UNPACKED_BYTES = 4_000_000_000  # all the files of one input, unpacked
WORKBOOK_BYTES = 1_000_000_000  # the sheets of one workbook, unpacked
FILES = 20_000  # in one input
CELLS = 400_000_000  # in one table
COLUMNS = 20_000
PLACED = 400_000_000  # values of one input on a run's clock
INTERVALS = 100_000_000  # in one series; a year of 2 s signal has 15.8 million


def check_length(name: str, count: int) -> None:
    if count > INTERVALS:
        raise InputError(
            f"{name}: {count:,} values are over the limit of {INTERVALS:,}. Cut it down to the run's dates."
        )
