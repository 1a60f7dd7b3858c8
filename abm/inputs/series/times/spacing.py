"""From instants to intervals: duplicates, the step, uneven stamps and gaps."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridflock.abm.inputs.limits import check_length
from gridflock.abm.inputs.series.calendar import DAY, HOUR, MINUTE, SECOND
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.series.times.instants import NEVER
from gridflock.abm.inputs.tables.table import Table
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.errors import InputError

_SHORT_GAP, _SHORT_GAP_STEPS = 2 * HOUR, 30
_RUN = 12  # so many equal spacings in a row are a step of their own, and not gaps
_SAME = 1e-9


@dataclass(frozen=True)
class Intervals:
    starts: Ints
    ends: Ints
    values: Floats
    filled: Bools


def usual_step(times: Ints, request: Request) -> int:
    """The commonest spacing, or the middle one of stamps that wander."""
    if request.options.step_s:
        return round(request.options.step_s * SECOND)
    spacings = np.diff(times)
    spacings = spacings if (spacings >= 0).all() else np.diff(np.sort(times))
    spacings = spacings[spacings > 0]
    if not len(spacings):
        raise InputError(
            f"{request.source}: all its rows have one time, which does not tell how long an interval is."
            f" Set {request.setting('step_s')}, or {request.setting('time_column')} if another column has the times."
        )
    counts = pd.Series(spacings).value_counts()
    if counts.iloc[0] >= 0.4 * len(spacings):
        return int(counts.index[counts == counts.iloc[0]].min())
    middle = float(np.median(spacings))
    if np.mean(np.abs(spacings - middle) < middle / 4) < 0.5 and (spacings % spacings.min()).any():
        raise InputError(
            f"{request.source}: its stamps are not evenly spaced. Set {request.setting('step_s')} to the longest time"
            f" for which a value holds, or {request.setting('hold')} if each holds until the next row."
        )
    grain = next((size for size in (60 * SECOND, SECOND) if middle >= size * 0.95), 10**6)
    return int(spacings.min()) if not (spacings % spacings.min()).any() else max(round(middle / grain), 1) * grain


def held_step(times: Ints, request: Request) -> int:
    """Of a file that omits rows: the step of the grid that its stamps lie on, or else their middle spacing."""
    spacings = np.diff(np.unique(times)).astype(np.int64)
    if request.options.step_s or not len(spacings):
        return usual_step(times, request)
    grid = int(np.gcd.reduce(spacings))
    return math.gcd(grid, DAY if grid % DAY == 0 else HOUR) if grid % MINUTE == 0 else int(np.median(spacings))


def held(stamps: Ints, values: Floats, blanks: Ints, step: int, ending: bool, request: Request) -> Intervals:
    """Each value lasts until the next row, even a blank one. Stamps on a grid get their omitted rows back."""
    edges = np.union1d(stamps, blanks[(blanks != NEVER) & (blanks > stamps[0])])
    spans = np.diff(edges, append=edges[-1] + step)[np.searchsorted(edges, stamps)]
    request.detected["held"] = f"for up to {spans.max() / HOUR:.3g} h"
    if (spans % step).any():
        if ending:
            raise InputError(
                f"{request.source}: {request.setting('hold')} needs stamps that mark where a value starts, or that lie"
                f" a whole number of steps apart. Set {request.setting('stamps')} or {request.setting('step_s')}."
            )
        return Intervals(stamps, stamps + spans, values, np.zeros(len(stamps), dtype=bool))
    counts = spans // step
    check_length(request.source, int(counts.sum()))
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    starts = np.repeat(stamps, counts) + (within - ending) * step
    return Intervals(starts, starts + step, np.repeat(values, counts), np.zeros(len(starts), dtype=bool))


def distinct_rows(table: Table, instants: Ints, values: Floats, closing: Bools | None, request: Request) -> Ints:
    """The rows that have a value, in order of time and each instant once."""
    rows = np.flatnonzero((instants != NEVER) & ~np.isnan(values))
    if not len(rows):
        raise InputError(f"{table.where(0)}: there are no values in '{request.detected['column']}', only blanks.")
    if (np.diff(instants[rows]) > 0).all():
        return rows
    if (np.diff(instants[rows]) < 0).any():
        request.detected["order"] = "the rows were sorted by time"
    if closing is not None:  # so that a day's own first row comes before the last row of the day before
        rows = np.concatenate([rows[~closing[rows]], rows[closing[rows]]])
    rows = rows[np.argsort(instants[rows], kind="stable")]
    repeats = np.flatnonzero(np.diff(instants[rows]) == 0) + 1
    this, before = rows[repeats], rows[repeats - 1]
    clash = ~np.isclose(values[this], values[before], rtol=_SAME, atol=0)
    clash &= True if closing is None else closing[this] == closing[before]
    if clash.any():
        raise _two_values(table, int(before[clash][0]), int(this[clash][0]), values, request)
    if len(repeats):
        request.detected["duplicates dropped"] = f"{len(repeats):,}"
    return np.delete(rows, repeats)


def intervals(stamps: Ints, values: Floats, step: int, ending: bool, request: Request) -> Intervals:
    """A value holds up to the next stamp (or from the last), unless that is half a step or more too far away."""
    spacings = np.diff(stamps)
    lengths = np.broadcast_to(np.int64(step), len(stamps))
    if (spacings != step).any():
        steps = lengths[1:] if request.options.step_s else _local_steps(spacings, step)
        reach = np.where(spacings < 1.5 * steps, spacings, steps)
        lengths = np.insert(reach, 0, steps[0]) if ending else np.append(reach, steps[-1])
        if uneven := int((lengths != step).sum()):
            request.detected["intervals of another length"] = f"{uneven:,}"
    starts, ends = (stamps - lengths, stamps) if ending else (stamps, stamps + lengths)
    return Intervals(starts, ends, values, np.zeros(len(stamps), dtype=bool))


def longest_filled(step: int, request: Request) -> int:
    stated = request.options.max_gap_h
    return min(_SHORT_GAP, _SHORT_GAP_STEPS * step) if stated is None else round(stated * HOUR)


def with_short_gaps_filled(given: Intervals, step: int, is_energy: bool, request: Request) -> Intervals:
    """Along a straight line between the values on either side."""
    missing = given.starts[1:] - given.ends[:-1]
    after = np.flatnonzero((missing > 0) & (missing <= longest_filled(step, request)))
    if not len(after):
        return given
    lengths = given.ends - given.starts
    counts = np.maximum(np.round(missing[after] / lengths[after]), 1).astype(np.int64)
    check_length(request.source, len(given.values) + int(counts.sum()))
    left, count = np.repeat(after, counts), np.repeat(counts, counts)
    position = np.arange(len(left)) - np.repeat(np.cumsum(counts) - counts, counts)
    starts = given.ends[left] + missing[left] // count * position
    ends = np.where(position == count - 1, given.starts[left + 1], starts + missing[left] // count)
    low, high = (
        given.values[side] * ((ends - starts) / lengths[side] if is_energy else 1) for side in (left, left + 1)
    )
    values = low + (high - low) * (position + 1) / (count + 1)
    new = (starts, ends, values, np.ones(len(left), dtype=bool))
    return Intervals(*(np.insert(old, left + 1, more) for old, more in zip(vars(given).values(), new, strict=True)))


def _local_steps(spacings: Ints, step: int) -> Ints:
    """The step that is in force at each spacing, in a file whose step changes."""
    firsts = np.flatnonzero(np.diff(spacings, prepend=-1))
    counts = np.diff(firsts, append=len(spacings))
    settled = (counts >= _RUN) | (spacings[firsts] == step)
    if not settled.any():
        return np.full(len(spacings), step)
    latest = np.maximum.accumulate(np.where(settled, np.arange(len(firsts)), np.argmax(settled)))
    return np.repeat(spacings[firsts[latest]], counts)


def _two_values(table: Table, first: int, second: int, values: Floats, request: Request) -> InputError:
    same_part = table.part[first] == table.part[second]
    remedy = (
        f"Delete one. If the clocks went back then, set {request.setting('zone')} to the zone whose clocks did."
        if same_part
        else f"Name one file or sheet with {request.setting('select')}."
    )
    other = f"line {table.lines[first]}" if same_part else table.where(first)
    return InputError(
        f"{table.where(second)}: two different values for one instant: {values[second]:g} here, and"
        f" {values[first]:g} at {other}. {remedy}"
    )
