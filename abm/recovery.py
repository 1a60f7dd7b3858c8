"""Solves for the two adders per kWh with which the retailer and the network's owner just recover their costs."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.gather import gather_inputs
from gridflock.abm.inputs.provenance import fingerprint
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import balance_of, billed_kwh
from gridflock.abm.scenario.schema import Scenario
from gridflock.abm.scenario.unused import without_unused
from gridflock.agents.base.agent import NETWORK_OWNER, RETAILER
from gridflock.common.arrays import Floats, ratio
from gridflock.common.errors import InputError

Build = Callable[[Scenario], Any]  # makes a simulation
_KEYS = "tariff.retail_adder_per_kwh", "tariff.network_adder_per_kwh"
_FIRST_RUNS, _RUNS, _RUN_DAYS = 4, 26, 2  # each run also has a day of warm-up
_KNOWN: dict[tuple[str, ...], list[float]] = {}  # every sampled day of a sweep asks for the same


def with_costs_recovered(scenario: Scenario, build: Build) -> Scenario:
    """An adder that is already set is kept, so a saved scenario is not solved again."""
    tariff = scenario.tariff
    if not tariff.recover_costs or None not in (tariff.retail_adder_per_kwh, tariff.network_adder_per_kwh):
        return scenario
    if (key := fingerprint(scenario)) not in _KNOWN:
        _KNOWN[key] = _solved(scenario, build)
    return scenario.with_values(dict(zip(_KEYS, _KNOWN[key], strict=True)))


def _solved(scenario: Scenario, build: Build) -> list[float]:
    given = scenario.tariff.retail_adder_per_kwh, scenario.tariff.network_adder_per_kwh
    adders, free = np.array([each or 0.0 for each in given]), np.array([each is None for each in given])
    once: dict[str, Any] = {"events": [], "households.outages.start_h": None, "output.detail": "full"}
    start, days = scenario.time.period
    period = without_unused(scenario.with_values(once | {"time": scenario.time.over_period}))
    daily = _daily_drivers(period)
    runs = [(first, _RUN_DAYS) for first in _typical(daily, _RUNS, _RUN_DAYS)] if days > _RUNS * (_RUN_DAYS + 1) else []
    # The homes answer the first round's prices in the second.
    for sample in ([(first, 1) for first in _typical(daily, _FIRST_RUNS, 1)], runs or [(1, days - 1)]):
        totals, priced = np.zeros(3), period.with_values(dict(zip(_KEYS, adders.tolist(), strict=True)))
        for first, length in sample:
            time = {"start": start + datetime.timedelta(days=first - 1), "days": length + 1}
            totals += _surpluses(build(priced.with_values({"time": time})))
        if totals[2] <= 0:
            raise InputError("tariff.recover_costs: the homes are billed for no energy, so no adder can do it.")
        adders -= free * totals[:2] / totals[2]
    return [round(adder, 6) for adder in adders.tolist()]


def _daily_drivers(period: Scenario) -> Floats:
    """By day: the mean sun, load of the homes and load of the system, each over its mean for the period."""
    clock = Clock(period.time, period.market.lookahead_h)
    try:
        inputs = gather_inputs(period, clock)
    except InputError as error:
        raise InputError(
            f"tariff.recover_costs needs inputs for the {period.time.days} days from {period.time.start}. Give them,"
            f" or set both adders. {error}"
        ) from None
    pools = inputs.home_solar, inputs.home_load, inputs.system_load
    daily = np.array([[pool.window(day.first, day.intervals).mean() for pool in pools] for day in clock.days])
    return ratio(daily, daily.mean(axis=0))


def _typical(daily: Floats, runs: int, length: int) -> list[int]:
    """The first day of a run in each of so many stretches. Each brings the sample's means closest to the period's."""
    firsts, error = [], np.zeros(daily.shape[1])
    for days in np.array_split(np.arange(1, len(daily)), runs):
        errors = error + sliding_window_view(daily[days], length, axis=0).mean(axis=2) - daily[days].mean(axis=0)
        error = errors[best := int(np.square(errors).sum(axis=1).argmin())]
        firsts.append(int(days[best]))
    return firsts


def _surpluses(simulation: Any) -> Floats:
    """After the first day: the income less the cost of the retailer and of the network's owner, and the kWh billed."""
    scenario, homes, unreduced = simulation.settings, simulation._homes, 0.0
    tariff, weight = scenario.tariff, homes.population.homes_per_agent
    charge_per_kwh = tariff.network_by_hour - tariff.network_adder_per_kwh
    while simulation.running:
        simulation.step()
        if simulation.now.date() > scenario.time.start:
            load_kwh = float(homes.site.load_kw.sum()) * weight * scenario.time.step_minutes / 60
            unreduced += load_kwh * charge_per_kwh[simulation.now.hour]
    whole = simulation.results
    days = Results(scenario, {name: [*whole.parts(name, slice(1, None))] for name in ("ledger", "retail", "credits")})
    home_days = len(homes.population) * weight * (scenario.time.days - 1)
    cost = unreduced + tariff.fixed_charge_per_day * home_days
    if tariff.network_cost_per_home is not None:
        cost = tariff.network_cost_per_home * home_days / 365
    return np.array([balance_of(days, [RETAILER]), balance_of(days, [NETWORK_OWNER]) - cost, billed_kwh(days)])
