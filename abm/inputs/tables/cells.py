"""What one cell looks like. These tests find the layout; whole columns are parsed strictly afterwards."""

import functools
import re
from typing import Literal

from gridflock.abm.inputs.tables.dates import split_stamp
from gridflock.common.numerals import MISSING

Kind = Literal["blank", "number", "date", "clock", "stamp", "text"]
TIMES = ("date", "clock", "stamp")
_NUMBER = re.compile(r"[-+−–($€£¥\s]*(\d[\d.,'’\s]*|[.,]\d+)(e[-+]?\d+)?[-)$€£¥%\s]*", re.IGNORECASE)


@functools.lru_cache(maxsize=4096)
def kind_of(text: str) -> Kind:
    if text.lower() in MISSING:
        return "blank"
    if len(text) > 100:
        return "text"
    if parts := split_stamp(text):
        date, clock = parts
        return "stamp" if date and clock else "date" if date else "clock"
    return "number" if _NUMBER.fullmatch(text) else "text"
