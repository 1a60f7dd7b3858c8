"""The storage programme without a solver, for when prices are so far below zero that a battery's losses earn money.

An interval's cost is then not convex in the energy stored, since a battery cannot charge and discharge at once. The
cost to come is still piecewise linear, and is carried back in time by its corners. The best move from any level ends at
a corner of that cost, or is a corner of the interval's own. The result is exact unless there are over `_MOST` corners.
"""

import numpy as np

from gridflock.agents.services.problem import Schedule, StorageProblem
from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel

_MOST = 400  # the limit of work: beyond it, the corners that matter least are dropped
_NEAR = 1e-9  # of the largest energy or cost
_TIE_BREAK = 1e-7  # of the dearest price: of two schedules that cost the same, take the one that cycles less


def solve_by_corners(problem: StorageProblem) -> Schedule:
    fleet, (buy, sell), (low, high) = problem.fleet, problem.prices, problem.bounds_kwh
    power_kw, stored_kwh = np.empty((2, *problem.shape))
    for row, start in enumerate(fleet.stored_kwh):
        net_kw = problem.scenarios_kw[:, row].T
        ends_kw = np.tile([-fleet.max_discharge_kw[row], 0.0, fleet.max_charge_kw[row]], (len(net_kw), 1))
        kw = np.sort(np.hstack([ends_kw, -net_kw]).clip(ends_kw[:, :1], ends_kw[:, 2:]))  # by interval and corner
        grid_kw = kw[:, :, None] + net_kw[:, None]
        bill = (grid_kw * np.where(grid_kw > 0, buy[row, :, None, None], sell[row, :, None, None])).mean(axis=2)
        wear = fleet.wear_cost_per_kwh[row] + _TIE_BREAK * np.abs(sell[row]).max()
        kwh_per_kw = problem.dt_h * fleet.eta_charge[row], problem.dt_h / fleet.eta_discharge[row]
        moves, costs = kw * np.where(kw > 0, *kwh_per_kw), (bill + wear * np.abs(kw)) * problem.dt_h
        moved = np.empty(len(moves))
        _best_path(moves, costs, low[row], high[row], problem.kept[row], start, moved, stored_kwh[row])
        power_kw[row] = moved / np.where(moved > 0, *kwh_per_kw)
    return Schedule(problem, power_kw, stored_kwh)


@kernel
def _first_from(x: Floats, where: float) -> int:
    """`np.searchsorted`, which is slow to compile."""
    low, high = 0, len(x)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if x[middle] < where else (low, middle)
    return low


@kernel
def _cheapest(found: Floats, count: int) -> int:
    best = 0
    for option in range(count):
        best = option if found[option, 0] < found[best, 0] else best
    return best


@kernel
def _at(x: Floats, y: Floats, where: float) -> float:
    after = min(_first_from(x, where), len(x) - 1)
    if after == 0 or where >= x[after]:
        return float(y[after])
    return float(y[after - 1] + (y[after] - y[after - 1]) * (where - x[after - 1]) / (x[after] - x[after - 1]))


@kernel
def _options(left: float, right: float, moves: Floats, costs: Floats, x: Floats, y: Floats, found: Floats) -> int:
    """Each kind of move that is open between two levels: its whole cost from both, and its size from the first."""
    middle, count = (left + right) / 2, 0
    for corner in range(len(moves)):
        if x[0] <= middle + moves[corner] <= x[-1]:
            found[count, 0] = costs[corner] + _at(x, y, left + moves[corner])
            found[count, 1] = costs[corner] + _at(x, y, right + moves[corner])
            found[count, 2] = moves[corner]
            count += 1
    for corner in range(_first_from(x, middle + moves[0]), len(x)):
        if x[corner] > middle + moves[-1]:
            break
        found[count, 0] = y[corner] + _at(moves, costs, x[corner] - left)
        found[count, 1] = y[corner] + _at(moves, costs, x[corner] - right)
        found[count, 2] = x[corner] - left
        count += 1
    return count


@kernel
def _step_back(moves: Floats, costs: Floats, x: Floats, y: Floats, low: float, high: float, out: Floats) -> int:
    """The corners of the cost to come before a move, as rows of `out`. Between two edges, each option is a line."""
    low, high = max(low, x[0] - moves[-1]), min(high, x[-1] - moves[0])
    found, out[0, 0], out[0, 1] = np.empty((len(x) + len(moves), 3)), low, 0.0
    size, left, near = 1, low, _NEAR * abs(high) + 1e-300
    while high - left > near:
        right = high
        for move in moves:  # the next edge: a level from which a corner of the move ends at a corner of the cost
            corner = _first_from(x, left + near + move)
            right = min(right, max(x[corner] - move, left + near)) if corner < len(x) else right
        count = _options(left, right, moves, costs, x, y, found)
        best = _cheapest(found, count)
        out[size - 1, 1] = found[best, 0]
        while best >= 0:  # along the lowest line, to where another crosses below it
            share, following = 1.0, -1
            for other in range(count):
                above, below = max(found[other, 0] - found[best, 0], 0.0), found[best, 1] - found[other, 1]
                if below > 0 and above / (above + below) < share:
                    share, following = above / (above + below), other
            level = left + share * (right - left)
            if level > out[size - 1, 0] and size < len(out):
                out[size, 0], out[size, 1] = level, found[best, 0] + share * (found[best, 1] - found[best, 0])
                size += 1
            best = following
        left = right
    return size


@kernel
def _thinned(points: Floats, size: int) -> int:
    """Drop the points that are no corners, and as many of the slightest corners as the limit asks for."""
    slight = _NEAR * 1e-3 * (abs(points[0, 1]) + abs(points[size - 1, 1])) + 1e-300
    while size > 2:
        kept = 1
        for at in range(1, size - 1):
            share = (points[at, 0] - points[kept - 1, 0]) / (points[at + 1, 0] - points[kept - 1, 0])
            if abs(points[kept - 1, 1] + share * (points[at + 1, 1] - points[kept - 1, 1]) - points[at, 1]) > slight:
                points[kept, 0], points[kept, 1] = points[at, 0], points[at, 1]
                kept += 1
        points[kept, 0], points[kept, 1] = points[size - 1, 0], points[size - 1, 1]
        size, slight = kept + 1, slight * 4
        if size <= _MOST:
            break
    return size


@kernel
def _best_path(
    moves: Floats, costs: Floats, low: Floats, high: Floats, kept: float, energy: float, moved: Floats, stored: Floats
) -> None:
    steps, corners = moves.shape
    x, y, sizes = np.empty((steps, _MOST)), np.empty((steps, _MOST)), np.empty(steps, np.int64)
    x[-1, 0], x[-1, 1], y[-1, 0], y[-1, 1], sizes[-1] = low[-1], max(high[-1], low[-1]), 0.0, 0.0, 2
    points = np.empty((8 * _MOST * corners, 2))
    for step in range(steps - 1, 0, -1):
        future, worth = x[step, : sizes[step]], y[step, : sizes[step]]
        size = _step_back(moves[step], costs[step], future, worth, low[step - 1] * kept, high[step - 1] * kept, points)
        sizes[step - 1] = size = _thinned(points, size)
        for at in range(size):
            x[step - 1, at], y[step - 1, at] = points[at, 0] / kept, points[at, 1]
    found = np.empty((_MOST + corners, 3))
    for step in range(steps):
        future, idle = x[step, : sizes[step]], energy * kept
        count = _options(idle, idle, moves[step], costs[step], future, y[step, : sizes[step]], found)
        nearest = moves[step, -1] if idle < future[0] else moves[step, 0]  # where rounding leaves it just out of reach
        moved[step] = found[_cheapest(found, count), 2] if count else nearest
        stored[step] = energy = idle + moved[step]
