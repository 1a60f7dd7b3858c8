"""Finds the header and the first row of data among title lines, comments and empty rows."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gridflock.abm.inputs.tables.cells import TIMES, kind_of
from gridflock.abm.scenario.inputs.units import parse_unit, unit_in

LOOK_ROWS = 300  # the header must lie within these
WIDEST_LOOK = 40
TOTAL = r"^\W*((grand|sub|daily|monthly)\W?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt\w*|average|avg|mean)\b"
COMMENT = r"^(#|//|%)"
_TYPE = (
    r"(str(ing)?|text|(var)?char|num(ber|eric)?|float|double|decimal|real|u?int(eger)?|long|bool(ean)?|object|date"
    r"|date ?time|time(stamp)?|smp|avg|tot)\d*(\W.*\d.*|\[ns.*)?"
)
_OTHER_UNIT = (
    r"[-$€£%#]|h|s|hrs?|°.|(?i:deg(rees?)?[ _]?[cfk]|celsius|fahrenheit|kelvin)|[CFK]|[\[(].*[\])]|EUR|USD|GBP"
)
Row = list[str]


@dataclass(frozen=True)
class Shape:
    """Where a row of data has its times and its numbers."""

    times: tuple[int, ...]
    numbers: tuple[int, ...]

    @property
    def key(self) -> int:
        """A column that every row of data fills."""
        return (self.times or self.numbers)[0]

    def keyed(self, row: Row) -> bool:
        return kind_of(cell_at(row, self.key)) in (TIMES if self.times else ("number",))

    def fits(self, row: Row) -> bool:
        kinds = [kind_of(cell_at(row, column)) for column in self.numbers]
        enough = min(1, len(kinds)) if self.times else len(kinds) // 2 + 1
        return self.keyed(row) and kinds.count("number") >= enough


@dataclass(frozen=True)
class Header:
    names: Row  # empty if the file has none
    first_row: int  # of data
    notes: list[Row]  # what stands above it
    shape: Shape


def find_header(rows: list[Row]) -> Header | None:
    """None if there is no row of data."""
    counting = next((index for index, row in enumerate(rows[:-1]) if _counts_periods(row)), -1)
    shape = _commonest_shape(rows[counting + 1 :])
    if shape is None:
        return None
    fitting = (
        index for test in (shape.fits, shape.keyed) for index in range(counting + 1, len(rows)) if test(rows[index])
    )
    first = next(fitting)
    above = [index for index in range(first) if any(rows[index]) and not re.fullmatch(r"[-=_ ]+", "".join(rows[index]))]
    while above and above[-1] != counting and _is_flawed_data(rows[above[-1]], shape):
        first = above.pop()
    if len(above) > 1 and _lists_types(rows[above[-1]], rows[above[-2]]):
        above.pop()
    used = _header_rows(rows, above, width_of(rows[first]), shape)
    names = [name.lstrip("#% ") or name for name in rows[used[0]]] if used else []
    if len(used) == 2:
        names = [_joined(*pair) for pair in itertools.zip_longest(names, rows[used[1]], fillvalue="")]
    return Header(names[: width_of(names)], first, [rows[index] for index in above if index not in used], shape)


def cell_at(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def width_of(row: Row) -> int:
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cell), 0)


def _commonest_shape(rows: list[Row]) -> Shape | None:
    """By the cells that it covers. Of equals the later wins, because a header of dates or hours comes first."""
    weights, empty = Counter[Shape](), Counter[Shape]()
    for row in reversed(rows):
        kinds = [kind_of(cell) for cell in row[:WIDEST_LOOK]]
        times = tuple(column for column, kind in enumerate(kinds) if kind in TIMES)
        numbers = tuple(column for column, kind in enumerate(kinds) if kind == "number")
        if times and not numbers and ("blank" in kinds or len(times) == len(row)):  # its values are missing
            numbers = tuple(column for column, kind in enumerate(kinds) if kind == "blank") or (len(row),)
            empty[Shape(times, numbers)] += 1
        elif numbers and not re.match(f"{COMMENT}\\D|{TOTAL}", row[0], re.IGNORECASE):
            weights[Shape(times, numbers)] += len(times) + len(numbers)
    if empty.total() > LOOK_ROWS // 2 and not any(shape.times and weight > 4 for shape, weight in weights.items()):
        weights = empty
    return weights.most_common(1)[0][0] if weights else None


def _counts_periods(row: Row) -> bool:
    """A header that numbers a day's hours or periods, after the names of any columns of labels."""
    kinds = [kind_of(cell) for cell in row[:WIDEST_LOOK]]
    if len(row) < 23 or "number" not in kinds[1:] or kinds[0] == "number" or set(kinds) & set(TIMES):
        return False
    numbers = [cell.removesuffix(".0").lstrip("0") or "0" for cell in row if kind_of(cell) == "number"]
    return len(numbers) >= 23 and any(numbers == [str(first + n) for n in range(len(numbers))] for first in (0, 1))


def _lists_types(row: Row, names: Row) -> bool:
    """A row below the names that says `String` or `Number` of each column, and so adds nothing to them."""
    cells = list(filter(None, row))
    typed = sum(bool(re.fullmatch(_TYPE, cell, re.IGNORECASE)) for cell in cells)
    all_named = width_of(names) == width_of(row) and all(kind_of(name) in ("text", "blank") for name in names)
    is_note = re.match(COMMENT, names[0]) or names[0].endswith(":")
    return 2 * typed >= len(cells) and typed > 1 and all_named and not is_note


def _is_flawed_data(row: Row, shape: Shape) -> bool:
    """A first row with a value missing or its stamp mistyped, which must not pass for the header."""
    kinds = {kind_of(cell_at(row, column)) for column in shape.numbers}
    if shape.times:
        return shape.keyed(row) or (kinds == {"number"} and cell_at(row, shape.key)[:1].isdigit())
    numbers = sum(kind_of(cell_at(row, column)) == "number" for column in shape.numbers)
    return numbers > 0 and (shape.keyed(row) or kinds <= {"number", "blank"} or numbers > 0.9 * len(shape.numbers))


def _header_rows(rows: list[Row], above: list[int], width: int, shape: Shape) -> list[int]:
    """The last row that is wide enough, and the one before it if the last holds only units."""
    wide = [index for index in above if width_of(rows[index]) >= min(max(2, width // 2), width)]
    plain = [index for index in wide if not re.match(COMMENT, rows[index][0])]
    if len(plain) > 1 and _is_second_row(rows[plain[-1]], rows[plain[-2]], shape):
        return plain[-2:]
    return plain[-1:] or [index for index in wide[-1:] if width_of(rows[index]) == width]


def _is_second_row(row: Row, before: Row, shape: Shape) -> bool:
    if not all(cell_at(before, column) for column in shape.numbers) or before[0].endswith(":"):
        return False
    cells = [cell for column in shape.numbers if (cell := cell_at(row, column))]
    units = sum(bool(parse_unit(cell.strip("[]()")) or re.fullmatch(_OTHER_UNIT, cell)) for cell in cells)
    unnamed_key = not cell_at(row, shape.key) and cell_at(before, shape.key) and any(map(unit_in, cells))
    named_key = re.fullmatch(r"date|time|datetime|timestamp", cell_at(row, shape.key), re.IGNORECASE)
    return bool(unnamed_key) or len(set(cells)) < len(cells) or (2 * units >= len(cells) and not named_key)


def _joined(name: str, below: str) -> str:
    below = below if unit_in(below) and not parse_unit(below.strip("[]()")) else f"[{below.strip('[]()')}]"
    return name if below in ("[]", "[-]") else f"{name} {below}".strip()
