"""Every table that a path holds."""

import os

from gridflock.abm.inputs import limits
from gridflock.abm.inputs.tables.binary import read_parquet, read_workbook
from gridflock.abm.inputs.tables.delimited import check_cells, read_delimited
from gridflock.abm.inputs.tables.sources import is_workbook, sources
from gridflock.abm.inputs.tables.table import Table
from gridflock.common.errors import InputError


def read_tables(path: str | os.PathLike[str], encoding: str | None = None) -> list[Table]:
    """One for each file or sheet."""
    with limits.within_memory(str(path)):
        return _tables(path, encoding)


def _tables(path: str | os.PathLike[str], encoding: str | None) -> list[Table]:
    tables, rows = [], 0
    for source in sources(path):
        if is_workbook(source.data):
            found = read_workbook(source.name, source.data)
        else:
            parquet = source.data.startswith(b"PAR1")
            table = (
                read_parquet(source.name, source.data)
                if parquet
                else read_delimited(source.name, source.data, encoding)
            )
            found = [] if table is None else [table]
        found = [table for table in found if len(table)]
        if not found:
            cause = "has no rows of numbers" if source.data.strip() else "is empty"
            raise InputError(f"{source.name}: this file {cause}. Download or save it again, or take it away.")
        tables += found
        rows += sum(map(len, found))
        check_cells(str(path), rows, len(found[0].names))
    return tables
