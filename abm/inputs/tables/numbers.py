"""The numbers in a column of a table."""

from collections.abc import Sequence

import pyarrow as pa

from gridflock.abm.inputs.tables.table import Table, as_text
from gridflock.common.arrays import Floats
from gridflock.common.numerals import Numerals, marks_of


def read_numbers(
    table: Table,
    column: int,
    setting: str,
    decimal: str | None = None,
    usual: str | None = None,
    missing: Sequence[str] = (),
) -> Floats:
    """`usual` is the publisher's decimal mark, and `setting` names the key that sets one."""

    def marks() -> set[str]:
        samples = zip(table.kinds, table.samples, strict=True)
        return marks_of(text for kind, texts in samples if kind == "number" for text in texts)

    cells = table.columns[column]
    cells = cells if pa.types.is_floating(cells.type) else as_text(cells)
    written = Numerals(cells, table.names[column], table.where, table.delimiter, marks, f"Set {setting} to '.' or ','")
    values = written.read(decimal, usual, missing)
    if written.found:
        table.detected["decimal mark"] = "comma" if written.found == "," else "point"
    return values
