"""The system's load as it really is: the case's load on its shapes, in which homes take the place of a part."""

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from gridflock.agents.base.messages.market import Demand
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.retailer.load_shapes import LoadShapes
from gridflock.agents.retailer.messages import CustomerPlan, CustomerUse, FeederMeter
from gridflock.common.arrays import Floats, ratio
from gridflock.grids.network import Network


@dataclass(eq=False)
class Draw:
    """The load that is connected to the tick loop, which fills in the means of the last two."""

    outline_mw: tuple[float, float, float]  # load less solar: in the last interval, this one and the next
    solar_outline_mw: tuple[float, float, float]
    other_mw: Floats  # by bus: the most that a load step can take away
    noise_mw: float = 0.0
    step_mw: Floats | float = 0.0  # by bus


class SystemLoad:
    def __init__(self, network: Network, shapes: LoadShapes) -> None:
        self._network, self.shapes = network, shapes
        self._case_mw = np.array([network.load_mw[shapes.of_bus == row].sum() for row in range(len(shapes.shapes))])
        self._mvar_per_mw = ratio(network.load_mvar, network.load_mw)
        self._last_mw: float | None = None
        self._feeder_loss_mw = 0.0
        self.solar_outline_mw = 0.0, 0.0, 0.0
        nothing = np.zeros(network.size)
        self.other_mw: Floats = nothing  # by bus: the present load that is not a home's
        self._wanted = Demand(nothing, nothing, nothing, nothing)
        self._cut_off_mw: Floats = nothing

    def total_mw(self, interval: int) -> float:
        return float(self.shapes.window(interval, 1)[:, 0] @ self._case_mw)

    def expected_mw(self, day: Day) -> Floats:
        """The case's load by interval, over the day and its look-ahead."""
        return np.asarray(self._case_mw @ self.shapes.expected(day))

    def past_mw(self, day: Day, days: int) -> Floats:
        """The same as it really was, over so many times 24 hours before the day."""
        count = days * 24 * day.per_hour
        return np.asarray(self._case_mw @ self.shapes.window(day.first - count, count))

    def usual_change_mw(self, now: Interval) -> float:
        return float(self.shapes.usual_change(now) @ self._case_mw)

    def demand(self, shapes: Floats, customers: Collection[CustomerPlan | CustomerUse]) -> Demand:
        """Homes replace load, and only devices add any. Where homes pass their bus's load, the others give way."""
        homes_mw, solar_mw, battery_mw = (_total(customers, name) for name in ("load_mw", "solar_mw", "battery_mw"))
        added_mw = _total(customers, "added_mw")
        homes_mw = homes_mw - added_mw
        case_mw, case_mvar = (
            (load * shapes[self.shapes.of_bus].T).T for load in (self._network.load_mw, self._network.load_mvar)
        )
        other_mw = np.where(case_mw > 0, (case_mw - homes_mw).clip(min=0), 0.0)
        wanted_mw = (case_mw.clip(min=0) - homes_mw).sum(axis=0).clip(min=0)
        load_mw = homes_mw + other_mw * ratio(wanted_mw, other_mw.sum(axis=0)) + case_mw.clip(max=0) + added_mw
        return Demand(load_mw, self.mvar(load_mw, case_mvar), solar_mw, battery_mw)

    def mvar(self, load_mw: Floats, otherwise_mvar: Floats) -> Floats:
        """Each bus keeps the case's power factor. One with only reactive load keeps `otherwise_mvar`."""
        return np.where(self._network.load_mw != 0, load_mw.T * self._mvar_per_mw, otherwise_mvar.T).T

    def begin(self, now: Interval, uses: Collection[CustomerUse]) -> tuple[float, float, float]:
        """Load less solar in the last interval, this one and the next, without the fast noise.

        The feeders are solved only after the interval, so their last losses stand in.
        """
        before, present, after = self.shapes.window(now.index - 1, 3).T
        self._wanted, self._cut_off_mw = self.demand(present, uses), _total(uses, "cut_off_mw")
        self.other_mw = self._wanted.load_mw - _total(uses, "load_mw")
        load_mw = float((self._wanted.load_mw - self._cut_off_mw).sum()) + self._feeder_loss_mw
        net_mw, case_mw = load_mw - float(self._wanted.solar_mw.sum()), self._case_mw
        solar_mw, next_solar_mw = float(self._wanted.solar_mw.sum()), sum(use.next_solar_mw for use in uses)
        self.solar_outline_mw = solar_mw if self._last_mw is None else self.solar_outline_mw[1], solar_mw, next_solar_mw
        last_mw = net_mw + float((before - present) @ case_mw) if self._last_mw is None else self._last_mw
        self._last_mw = net_mw
        return (
            last_mw,
            net_mw,
            load_mw + float((after - present) @ case_mw) - sum(use.next_solar_mw - use.added_rise_mw for use in uses),
        )

    def drop(self, mw: Floats) -> None:
        """Take this much, by bus, from the other customers' load in this interval."""
        self._wanted = dataclasses.replace(self._wanted, load_mw=self._wanted.load_mw - mw)
        self.other_mw = self.other_mw - mw

    def end(self, noise_mw: float, step_mw: Floats | float, feeders: FeederMeter) -> Demand:
        """The interval's demand. Load steps and the fast noise's mean fall on the other customers."""
        wanted, noisy_mw = self._wanted, self.other_mw.clip(min=0) + step_mw
        added_mw = step_mw + noisy_mw * max(float(ratio(noise_mw, float(noisy_mw.sum()))), -1.0)
        self.other_mw = self.other_mw + added_mw
        self._feeder_loss_mw = float(feeders.loss_mw.sum())
        load_mw = wanted.load_mw + added_mw - self._cut_off_mw
        mvar = self.mvar(load_mw, wanted.load_mvar) + feeders.mvar
        return Demand(
            load_mw + feeders.loss_mw, mvar, wanted.solar_mw, wanted.battery_mw, feeders.loss_mw, self._cut_off_mw
        )


def _total(customers: Collection[CustomerPlan | CustomerUse], name: str) -> Floats:
    return np.asarray(sum(getattr(customer, name) for customer in customers))
