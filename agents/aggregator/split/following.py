"""The fleet through one interval: at each tick, every bus's base point and share of the signal is carried out."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import numpy as np

from gridflock.agents.aggregator.split.methods import HIEMS, PRIORITY
from gridflock.agents.aggregator.split.splitter import KEEP_ALL, MOVE, Request, Splitter, split
from gridflock.agents.storage.physics import Cells, limit_kwh, move_one_way, rows_of
from gridflock.common.arrays import Floats, Ints
from gridflock.common.compiled import kernel

SAMPLED = ("soc", "weight", "floor", "limit_kw", "power_kw", "request_kw", "level")
ASKED, MISSED, TAKEN, LAST = range(4)  # the rows of `Following.tally_mw`
_NUDGE = 1e-12  # lifts a level just over the batteries that the last tick left at it, so that their slopes count


class Sample(NamedTuple):
    """A few batteries of one group, noted at every `every`-th tick."""

    group: int
    rows: Ints
    every: int
    values: Floats  # by noted tick, by `SAMPLED` and by battery


class Following(NamedTuple):
    """A group is the batteries at one bus: rows `edges[g]` up to `edges[g + 1]`. Power is positive when charging."""

    cells: Cells  # as they are: a battery out of reach has no power
    seen: Cells  # as the aggregator believes them to be
    splitter: Splitter
    edges: Ints
    kw_per_mw: float  # what one MW of the real fleet asks of the agents that stand for it
    base_mw: Floats
    regulation_mw: Floats
    delay_ticks: float
    heard: Floats  # the signal at each tick, after those of the last interval that are still on their way
    last_split: Floats  # by group and direction: the level, the energy, and the doubt in the next guess
    tally_mw: Floats  # by group: sums over the ticks of |request|, |shortfall| and power, and this tick's power
    response_mw: Floats  # by tick: injection beyond the base points
    sample: Sample
    threads: int | None  # None for one: nothing is then compiled for threads


@kernel(_nrt=False, inline="always")
def follow_signal(fleet: Following, tick: int, signal: float, tick_s: float) -> float:
    """Returns the power that the fleet took in this tick. `base_mw` may be changed between ticks."""
    now = len(fleet.heard) - len(fleet.response_mw) + tick
    fleet.heard[now] = signal
    whole = int(fleet.delay_ticks)
    part = fleet.delay_ticks - whole
    late = (1 - part) * fleet.heard[now - whole] + part * fleet.heard[now - whole - 1]
    if not _served_by_threads(fleet.threads, fleet, tick, late, tick_s / 3600):
        _serve(fleet, 0, len(fleet.base_mw), tick, late, tick_s / 3600)
    base_mw = taken_mw = 0.0
    for group in range(len(fleet.base_mw)):
        base_mw += fleet.base_mw[group]
        taken_mw += fleet.tally_mw[LAST, group]
    fleet.response_mw[tick] = base_mw - taken_mw
    return taken_mw


@kernel(_nrt=False)
def _served_by_threads(threads: int | None, fleet: Following, tick: int, signal: float, dt_h: float) -> bool:
    if threads is None:
        return False
    if threads == 1:
        return False
    _leave_for_python(fleet, tick, signal, dt_h)
    return True


@kernel(nogil=False, _nrt=True)
def _leave_for_python(fleet: Following, tick: int, signal: float, dt_h: float) -> None:
    with numba.objmode():
        _serve_in_threads(fleet, tick, signal, dt_h)


def _serve_in_threads(fleet: Following, tick: int, signal: float, dt_h: float) -> None:
    """Each thread takes an equal run of work. Groups share nothing that changes, so results do not depend on it."""
    work = np.diff(fleet.edges) * (fleet.base_mw != signal * fleet.regulation_mw)
    shares = np.arange(1, fleet.threads or 1) / (fleet.threads or 1) * work.sum()
    cuts = [0, *np.searchsorted(np.cumsum(work) - work / 2, shares).tolist(), len(work)]
    with ThreadPoolExecutor(fleet.threads) as pool:
        others = [pool.submit(_serve, fleet, *run, tick, signal, dt_h) for run in itertools.pairwise(cuts[1:])]
        _serve(fleet, 0, cuts[1], tick, signal, dt_h)
        for each in others:
            each.result()


@kernel(_nrt=False)
def _serve(fleet: Following, start: int, end: int, tick: int, signal: float, dt_h: float) -> None:
    """Split and carry out the requests of the groups from `start` up to `end`."""
    s, tally_mw = fleet.splitter, fleet.tally_mw
    rising = (s.method == PRIORITY) | (s.method == HIEMS)  # the other levels scale with the request
    for group in range(start, end):
        request_mw = fleet.base_mw[group] - signal * fleet.regulation_mw[group]
        tally_mw[LAST, group] = 0.0
        if request_mw == 0:
            continue
        first, last = fleet.edges[group], fleet.edges[group + 1]
        charging, kwh = request_mw > 0, abs(request_mw) * fleet.kw_per_mw * dt_h
        before = fleet.last_split[group, int(charging)]
        guess = before[0] + _NUDGE if rising else before[0] * kwh / before[1]
        noted = group == fleet.sample.group and tick % fleet.sample.every == 0
        wanted = KEEP_ALL if noted else MOVE
        request = Request(first, last, charging, kwh, dt_h, guess, before[2])
        level, moved_kwh = split(s, fleet.cells, fleet.seen, request, wanted)
        if noted:
            _note(fleet, tick // fleet.sample.every, charging, kwh, dt_h, level)
            moved_kwh = move_one_way(rows_of(fleet.cells, first, last), charging, s.vessels.cap[first:last], dt_h)
        before[0], before[1], before[2] = level, kwh, _next_doubt(before[2], abs(level - guess), level)
        mw = moved_kwh / dt_h / fleet.kw_per_mw
        tally_mw[LAST, group] = math.copysign(mw, request_mw)
        tally_mw[ASKED, group] += abs(request_mw)
        tally_mw[MISSED, group] += max(abs(request_mw) - mw, 0.0)
        tally_mw[TAKEN, group] += tally_mw[LAST, group]


@kernel(_nrt=False)
def _next_doubt(doubt: float, error: float, level: float) -> float:
    """Three times the recent error of the guess. It grows at once, and shrinks slowly."""
    return np.fmax(np.fmax(3 * error, 0.8 * doubt), 1e-3 * abs(level))


@kernel(_nrt=False)
def _note(fleet: Following, place: int, charging: bool, kwh: float, dt_h: float, level: float) -> None:
    v, to_kw = fleet.splitter.vessels, (1 if charging else -1) / dt_h
    for column in range(len(fleet.sample.rows)):
        i = fleet.sample.rows[column]
        limit_kw = limit_kwh(fleet.seen, i, charging, dt_h) / dt_h
        values = (fleet.cells.soc[i], v.slope[i], v.floor[i], limit_kw, v.cap[i] * to_kw, kwh * to_kw, level)
        for row in range(len(values)):
            fleet.sample.values[place, row, column] = values[row]
