"""The nine batteries of Zhang, Chen, Gooi and Maciejowski, run through both levels of HiEMS."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from gridflock.agents.aggregator.bidding.offers import virtual_batteries
from gridflock.agents.aggregator.bidding.score_curve import ScoreCurve
from gridflock.agents.aggregator.bidding.stacking import plan_bids
from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.base.store import Store
from gridflock.agents.iso.regulation.desk import RegulationSettings, hourly_pay
from gridflock.agents.iso.regulation.scoring import score_hour
from gridflock.agents.storage.ageing import throughput
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, ratio
from gridflock.experiments.support.market_data import Signal

# Units 1, 5, 4 and 6 are vanadium, and 2, 7, 3, 8 and 9 lithium: the order of master and slaves.
GROUP, EDGES = np.repeat([0, 1], [4, 5]), np.array([0, 4, 9])
_KW = np.array([120.0, 100, 80, 80, 40, 40, 20, 20, 20])
_KWH = np.array([360.0, 600, 400, 320, 120, 160, 100, 120, 200])
_SOC = np.array([40, 80, 60, 20, 38, 34, 48, 71, 32]) / 100
_ETA_CHARGE, _ETA_DISCHARGE, _PER_KW, _PER_KWH, _CYCLE_LIFE, _CYCLES_A_DAY = np.array(
    [[0.80, 0.85], [0.88, 0.90], [600, 1200], [100, 600], [13_000, 2000], [2.5, 1.4]]
)[:, GROUP]
RULES = RegulationSettings()


class System:
    """With `energy` below 1 the batteries are smaller, and may still pass as much energy in a day."""

    def __init__(self, energy: float = 1.0) -> None:
        self.fleet = Fleet(
            capacity_kwh=energy * _KWH,
            soc=_SOC,
            soc_min=0.1,
            soc_max=0.9,
            max_charge_kw=_KW,
            max_discharge_kw=_KW,
            eta_charge=_ETA_CHARGE,
            eta_discharge=_ETA_DISCHARGE,
        )
        self._allowed, self._groups = _CYCLES_A_DAY / energy, Controller(self.fleet, edges=EDGES)
        self.price_wear(np.zeros(len(_KW)))

    def life_years(self, cycles_per_day: Floats) -> Floats:
        return throughput.life_years(_CYCLE_LIFE, cycles_per_day)

    def annual_cost(self, cycles_per_day: Floats) -> Floats:
        return throughput.annual_cost(
            _PER_KW * _KW + _PER_KWH * self.fleet.capacity_kwh, self.life_years(cycles_per_day)
        )

    def price_wear(self, cycles_per_day: Floats) -> None:
        annual, fleet = self.annual_cost(cycles_per_day), self.fleet
        fleet.wear_cost_per_kwh[:] = throughput.wear_price_per_kwh(annual, self._allowed, fleet.capacity_kwh)

    def cycles_per_day(self, days: float) -> Floats:
        return throughput.usage_cycles(
            self.fleet.charged_kwh + self.fleet.discharged_kwh, self.fleet.capacity_kwh, days
        )

    def stores(self, half_full: bool = False) -> list[Store]:
        """One for each group, to end half full."""
        total = self._groups.total_mw
        half_mwh, mw = total(self.fleet.capacity_kwh) / 2, total(_KW)
        stores = virtual_batteries(self._groups, np.arange(2), mw, mw, half_mwh)
        return [
            dataclasses.replace(s, max_cycles_per_day=limit, energy_mwh=s.end_mwh if half_full else s.energy_mwh)
            for s, limit in zip(stores, self._allowed[EDGES[:-1]], strict=True)
        ]

    def group_soc(self) -> Floats:
        """For each unit, its group's."""
        total = self._groups.total_mw
        return ratio(total(self.fleet.stored_kwh), total(self.fleet.capacity_kwh))[GROUP]


@dataclass(frozen=True)
class Outcome:
    income: float
    score: float
    annual_cost: float


def run_day(prices: tuple[Floats, Floats], curve: ScoreCurve, signal: Signal, error_mw: Floats) -> Outcome:
    """Bid, then follow the signal and make up for `error_mw`, the net load beyond its schedule, by hour and tick.

    The energy is planned anew each hour. The income is for regulation and for the batteries' scheduled trade.
    """
    system, (energy, regulation) = System(), prices
    controller, size_mwh = Controller(system.fleet, "hiems"), np.add.reduceat(_KWH, EDGES[:-1]) / 1000
    sold_mw = plan_bids(system.stores(), energy, regulation, curve).regulation_mw
    income, scores = 0.0, []
    for hour, u in enumerate(signal.stretch(0, len(energy))):
        plan = plan_bids(system.stores(), energy[hour:], regulation[hour:], curve, held_mw=sold_mw[:, hour:])
        controller.soc_reference[:] = (system.group_soc() + (plan.energy_mwh[:, 0] / size_mwh)[GROUP]) / 2
        bid_mw, base_mw = sold_mw[:, hour].sum(), plan.power_mw[:, 0].sum()
        response_mw = controller.follow(bid_mw * u + error_mw[hour], signal.step_s, 1.0, base_mw) - error_mw[hour]
        score = score_hour(u, response_mw / bid_mw) if bid_mw > 1e-6 else None
        income += bid_mw * hourly_pay(RULES, score, regulation[hour], 0, 0) - energy[hour] * base_mw
        if score is not None:
            scores.append(score)
    annual = float(system.annual_cost(system.cycles_per_day(len(energy) / 24)).sum())
    return Outcome(income, float(np.mean(scores)) if scores else np.nan, annual)


def follow_day(controller: Controller, signal: Signal, bid_mw: float, base_mw: float) -> dict[str, float]:
    """One command for a day. The spread is that of the charge about its reference, in points, at the hours' ends."""
    fleet, scores, missed, spreads = controller.fleet, [], [], []
    for u in signal.stretch(0, 24):
        y = controller.follow(u, signal.step_s, bid_mw, base_mw) / bid_mw
        scores.append(score_hour(u, y))
        missed.append(np.abs(y - u).mean())
        if len(controller.soc_reference):
            spreads.append(100 * np.std(fleet.soc - controller.soc_reference))
    return {
        "score": float(np.mean([score for score in scores if score is not None] or np.nan)),
        "tracking_error_percent": 100 * float(np.mean(missed)),
        "soc_spread_points": float(np.mean(spreads or np.nan)),
        "wear_cost": float(fleet.wear_cost_per_kwh @ (fleet.charged_kwh + fleet.discharged_kwh)),
    }
