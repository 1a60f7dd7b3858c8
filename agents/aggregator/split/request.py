"""One request, split over many batteries: the methods by name, and their arguments."""

import math
from collections.abc import Callable
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridflock.agents.aggregator.split.methods import HIEMS, MASTER_SLAVE, MASTER_SLAVE_SPILL, OWN
from gridflock.agents.aggregator.split.splitter import KEEP_SHARES, Request, Splitter, split
from gridflock.agents.aggregator.split.streaming import STREAM_ABOVE
from gridflock.agents.aggregator.split.waterfill import Vessels
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError, suggestion
from gridflock.common.user_code import defined_at

# In the order of the methods' numbers.
Weighting = Literal["priority", "capacity", "soc", "energy", "hiems", "participation", "master-slave", "master-spill"]
Redistribution = Literal["ordered", "proportional"]
OwnWeights = Callable[[Fleet, bool], ArrayLike]  # (the fleet, whether it is to charge) -> a weight for each battery
WEIGHTINGS: tuple[str, ...] = get_args(Weighting)
WBS_WEIGHTINGS = WEIGHTINGS[:HIEMS]
ALPHA = 0.2


def split_request(
    fleet: Fleet,
    request_kw: float,
    dt_h: float,
    weighting: str | ArrayLike | OwnWeights = "priority",
    redistribution: Redistribution = "proportional",
    *,
    alpha: float = ALPHA,
    soc_reference: ArrayLike | None = None,
    shortfall_price_per_mwh: float | None = None,
    groups: ArrayLike | None = None,
) -> Floats:
    """Each battery's power, positive when charging, so that all together meet the request as far as they can.

    The fleet is not changed: pass the result to `Fleet.step` to carry it out. `weighting` is a name, a weight for
    each battery, or a function `(fleet, charging)` that returns them.

    `hiems` weighs wear against `alpha` for each squared point of charge away from `soc_reference` (by default the
    middle of each window), and leaves undone what costs more than `shortfall_price_per_mwh`. The master-slave methods
    take a label for each battery in `groups` (by default, batteries of equal efficiency form a group).
    """
    if not math.isfinite(request_kw):
        raise InputError(f"split_request: request_kw is {request_kw}, and must be finite.")
    if not 0 < dt_h < math.inf:
        raise InputError(f"split_request: dt_h is {dt_h}, and must be above 0.")
    charging = bool(request_kw > 0)
    s = splitter_for(fleet, weighting, redistribution, alpha, shortfall_price_per_mwh, groups)
    if s.method == OWN:
        (s.for_charging if charging else s.for_discharging)[:] = own_weights(weighting, fleet, charging)
    elif s.method == HIEMS and soc_reference is not None:
        s.for_charging[:] = _column("soc_reference", soc_reference, len(fleet))
    if request_kw == 0:
        return np.zeros(len(fleet))
    cells, kwh = fleet.cells, abs(float(request_kw)) * dt_h
    split(s, cells, cells, Request(0, len(fleet), charging, kwh, float(dt_h), math.nan, math.nan), KEEP_SHARES)
    power_kw = np.multiply(s.vessels.cap, math.copysign(1 / dt_h, request_kw), out=s.vessels.cap)
    return power_kw if charging else np.add(power_kw, 0.0, out=power_kw)  # no negative zeros


def splitter_for(
    fleet: Fleet,
    weighting: str | ArrayLike | OwnWeights,
    redistribution: str = "proportional",
    alpha: float = ALPHA,
    shortfall_price_per_mwh: float | None = None,
    groups: ArrayLike | None = None,
    edges: Ints | None = None,
) -> Splitter:
    """The caller fills in a user's weights. With `edges`, it is for splits over each of those ranges of rows."""
    if isinstance(weighting, str) and weighting not in WEIGHTINGS:
        raise InputError(f"There is no weighting '{weighting}'. {suggestion(weighting, WEIGHTINGS)}")
    if redistribution not in get_args(Redistribution):
        hint = suggestion(str(redistribution), get_args(Redistribution))
        raise InputError(f"There is no redistribution '{redistribution}'. {hint}")
    method = WEIGHTINGS.index(weighting) if isinstance(weighting, str) else OWN
    if redistribution == "ordered" and HIEMS <= method < OWN:
        raise InputError(f"The weighting '{weighting!s}' has a rule of its own, and takes no 'ordered' redistribution.")
    price = math.inf if shortfall_price_per_mwh is None else shortfall_price_per_mwh
    if not (0 <= alpha < math.inf and price >= 0):
        raise InputError(f"alpha is {alpha} and shortfall_price_per_mwh {price}; neither may be negative or NaN.")
    given, count = np.zeros(len(fleet) if method == OWN else 0), 0
    if method == HIEMS:
        given = (fleet.soc_min + fleet.soc_max) / 2
    elif method in (MASTER_SLAVE, MASTER_SLAVE_SPILL):
        given = _group_numbers(fleet, groups, [0, len(fleet)] if edges is None else edges.tolist())
        count = int(given.max(initial=-1)) + 1
    return Splitter(
        method,
        redistribution == "ordered",
        float(alpha),
        price / 1000,
        count,
        len(fleet) > STREAM_ABOVE or None,
        given,
        given.copy() if method == OWN else given,
        fleet.wear_cost_per_kwh,
        Vessels(*(np.empty(len(fleet)) for _ in range(3))),
        np.empty(len(fleet)),
    )


def own_weights(weighting: str | ArrayLike | OwnWeights, fleet: Fleet, charging: bool) -> Floats:
    """Checked, and scaled to a largest weight of 1."""
    try:
        weights = _column("weighting", weighting(fleet, charging) if callable(weighting) else weighting, len(fleet))
    except InputError as error:
        raise InputError(f"{error}{defined_at(weighting)}") from None
    return weights / (weights.max(initial=0.0) or 1.0)


def _group_numbers(fleet: Fleet, labels: ArrayLike | None, edges: list[int]) -> Floats:
    names = fleet.eta_charge + math.pi * fleet.eta_discharge if labels is None else np.asarray(labels)
    if names.shape != (len(fleet),):
        raise InputError(f"groups has {names.size} labels, and needs one for each of {len(fleet)} batteries.")
    numbers = np.empty(len(fleet))
    for rows in map(slice, edges, edges[1:]):
        numbers[rows] = pd.factorize(names[rows], use_na_sentinel=False)[0]
    return numbers


def _column(name: str, values: ArrayLike, size: int) -> Floats:
    try:
        column = np.broadcast_to(np.asarray(values, dtype=float), size)
    except (TypeError, ValueError):
        raise InputError(f"{name} must give one number, or one for each of {size} batteries.") from None
    bad = np.flatnonzero(~(np.isfinite(column) & (column >= 0)))
    if len(bad):
        raise InputError(f"{name}[{bad[0]}] is {column[bad[0]]:g}, and must be finite and not negative.")
    return column
