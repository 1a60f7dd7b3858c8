"""Any number of batteries, one row each."""

import copy
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridflock.agents.storage.physics import Cells, limits_kw, move_all
from gridflock.common.arrays import Bools, Floats, Ints, one_for_each, ratio
from gridflock.common.errors import InputError

# The lowest and highest value of each setting, and whether the lowest itself is allowed.
_RANGES = {
    "capacity_kwh": (0, np.inf, True),
    "soc": (0, 1, True),
    "soc_min": (0, 1, True),
    "soc_max": (0, 1, True),
    "max_charge_kw": (0, np.inf, True),
    "max_discharge_kw": (0, np.inf, True),
    "eta_charge": (0, 1, False),
    "eta_discharge": (0, 1, False),
    "self_discharge_per_h": (0, 1, True),
    "wear_cost_per_kwh": (0, np.inf, True),
    "peukert_exponent": (1, np.inf, True),
}
_CELLS = operator.attrgetter(*Cells._fields)
RATED_DISCHARGE_H = 20.0  # a lead-acid battery's capacity is stated for a discharge this long


class Fleet:
    """Batteries as arrays. Each argument is an array or one value for all. Power is positive when charging.

    `charged_kwh` and `discharged_kwh` meter what was delivered at the terminals. `lost_kwh` is stored energy
    lost to self-discharge, Peukert's effect and fade. `wear_cost_per_kwh` prices energy in and energy out alike.
    """

    capacity_kwh: Floats
    soc: Floats
    soc_min: Floats
    soc_max: Floats
    max_charge_kw: Floats
    max_discharge_kw: Floats
    eta_charge: Floats
    eta_discharge: Floats
    self_discharge_per_h: Floats
    wear_cost_per_kwh: Floats
    peukert_exponent: Floats

    def __init__(
        self,
        *,
        capacity_kwh: ArrayLike,
        soc: ArrayLike,
        max_charge_kw: ArrayLike,
        max_discharge_kw: ArrayLike,
        soc_min: ArrayLike = 0.0,
        soc_max: ArrayLike = 1.0,
        eta_charge: ArrayLike = 1.0,
        eta_discharge: ArrayLike = 1.0,
        self_discharge_per_h: ArrayLike = 0.0,
        wear_cost_per_kwh: ArrayLike = 0.0,
        peukert_exponent: ArrayLike = 1.0,
    ) -> None:
        arguments = locals()
        vars(self).update(_columns({name: arguments[name] for name in _RANGES}))
        _refuse(self.soc_min > self.soc_max, "soc_min", self.soc_min, "must not be above soc_max")
        self.charged_kwh, self.discharged_kwh, self.lost_kwh, self._discharged_before_kwh = np.zeros((4, len(self)))

    def __len__(self) -> int:
        return len(self.soc)

    def __getitem__(self, rows: slice | Ints | Bools) -> "Fleet":
        """Some of the batteries. As in numpy, a slice shares its arrays with this fleet and an index copies them."""
        part = object.__new__(type(self))
        vars(part).update({name: array[rows] for name, array in vars(self).items()})
        return part

    def copy(self) -> "Fleet":
        """An equal fleet that shares nothing with this one."""
        return copy.deepcopy(self)

    def reorder(self, order: Ints) -> None:
        """Rearrange the rows in place."""
        for array in vars(self).values():
            array[:] = array[order]

    @property
    def cells(self) -> Cells:
        return Cells._make(_CELLS(self))

    @property
    def stored_kwh(self) -> Floats:
        """The energy in each battery."""
        return self.capacity_kwh * self.soc

    @property
    def window_kwh(self) -> Floats:
        """The energy that each battery holds between `soc_min` and `soc_max`."""
        return self.capacity_kwh * (self.soc_max - self.soc_min)

    def available_kw(self, charging: bool, dt_h: float) -> Floats:
        """The power that each battery can keep up for `dt_h`, as a magnitude."""
        out = np.empty(len(self))
        limits_kw(self.cells, bool(charging), _duration(dt_h), out)
        return out

    def step(self, power_kw: ArrayLike, dt_h: float) -> Floats:
        """Ask each battery for a power over `dt_h`. Returns what it delivered."""
        asked = self._for_each("power_kw", power_kw)
        move_all(self.cells, asked, _duration(dt_h), asked)
        self.leak(dt_h)
        return asked

    def leak(self, dt_h: float) -> None:
        """The losses of a step just taken. Self-discharge is compounded, so the step's length does not matter."""
        if np.count_nonzero(self.peukert_exponent > 1):
            self._restate(self.capacity_kwh, self.stored_kwh - self._peukert_kwh(dt_h))
        self._discharged_before_kwh[:] = self.discharged_kwh
        if np.count_nonzero(self.self_discharge_per_h):
            self._restate(self.capacity_kwh, self.stored_kwh * (1 - self.self_discharge_per_h) ** dt_h)

    def fade(self, capacity_kwh: ArrayLike) -> None:
        """Give the batteries new capacities. Stored energy stays as far as it fits; the rest is lost."""
        capacity = self._for_each("capacity_kwh", capacity_kwh)
        _refuse(capacity < 0, "capacity_kwh", capacity, "must be at least 0")
        self._restate(capacity, np.minimum(self.stored_kwh, capacity * np.maximum(self.soc_max, self.soc)))

    def _for_each(self, name: str, values: ArrayLike) -> Floats:
        try:
            array = one_for_each(values, len(self))
        except (TypeError, ValueError):
            raise InputError(f"Fleet: {name} must be one number, or one for each of {len(self)} batteries.") from None
        _refuse(~np.isfinite(array), name, array, "must be finite")
        return array

    def _peukert_kwh(self, dt_h: float) -> Floats:
        """At r times the rated rate, a discharge costs r^(k − 1) times its energy. That never breaks the floor."""
        drawn_kwh = (self.discharged_kwh - self._discharged_before_kwh) / self.eta_discharge
        rate = np.maximum(ratio(drawn_kwh * RATED_DISCHARGE_H / dt_h, self.capacity_kwh), 1.0)
        spare_kwh = self.capacity_kwh * (self.soc - self.soc_min).clip(min=0)
        return np.minimum(drawn_kwh * (rate ** (self.peukert_exponent - 1) - 1), spare_kwh)

    def _restate(self, capacity_kwh: Floats, stored_kwh: Floats) -> None:
        self.lost_kwh += self.stored_kwh - stored_kwh
        self.capacity_kwh[:] = capacity_kwh
        self.soc[:] = np.minimum(ratio(stored_kwh, capacity_kwh), 1.0)


def _columns(given: dict[str, Any]) -> dict[str, Floats]:
    arrays = {}
    for name, value in given.items():
        try:
            arrays[name] = array = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"Fleet: {name} must be a number or a list of numbers.") from None
        if array.ndim > 1:
            raise InputError(f"Fleet: {name} has {array.ndim} dimensions, and must have one at most.")
        low, high, low_allowed = _RANGES[name]
        inside = (array >= low if low_allowed else array > low) & (array <= high) & np.isfinite(array)
        allowed = f"{'at least' if low_allowed else 'above'} {low} and {'finite' if high > 1 else 'at most 1'}"
        _refuse(np.atleast_1d(~inside), name, np.atleast_1d(array), f"must be {allowed}")
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
    if len(set(lengths.values())) > 1:
        raise InputError(f"Fleet: the arrays differ in length: {lengths}.")
    size = next(iter(lengths.values()), 1)
    return {name: np.array(np.broadcast_to(array, size)) for name, array in arrays.items()}


def _duration(dt_h: float) -> float:
    if not 0 < dt_h < np.inf:
        raise InputError(f"Fleet: dt_h is {dt_h}, and must be above 0 and finite.")
    return float(dt_h)


def _refuse(bad: Bools, name: str, values: Floats, rule: str) -> None:
    if np.count_nonzero(bad):
        first = int(np.argmax(bad))
        raise InputError(f"Fleet: {name}[{first}] is {values[first]:g}, and {rule}.")
