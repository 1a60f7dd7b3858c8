"""docs/results.md against what runs write."""

import re
from pathlib import Path

from gridflock.abm.results.tables import TABLES

PAGE = (Path(__file__).parents[3] / "docs" / "results.md").read_text("utf-8")


def rows_under(heading):
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    cells = (line.split("|")[1:] for line in section.splitlines() if line.startswith("|"))
    return [[re.findall("`(.+?)`", cell) for cell in row] for row in cells]


def test_the_manual_lists_exactly_the_tables_and_columns_of_a_run(quick_run):
    listed = {}
    for table, columns, *_ in rows_under("Tables"):
        if table:
            listed[table[0]] = current = []
        if columns:
            current += columns
    written = {table: sorted(set(quick_run[table]) - {"time"}) for table in quick_run.tables}
    assert {table: sorted(columns) for table, columns in listed.items()} == written
    assert set(written) == set(TABLES)


def test_the_manual_lists_exactly_the_entries_of_the_summary(quick_run):
    assert sorted(name for names, *_ in rows_under("The summary") for name in names) == sorted(quick_run.summary)
