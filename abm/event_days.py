"""The days on which a run of a scenario's whole period would call events. They follow from the load alone."""

import datetime

from gridflock.abm.clock import Clock
from gridflock.abm.inputs.gather import gather_inputs
from gridflock.abm.inputs.provenance import fingerprint
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.retailer.programmes import Caller
from gridflock.agents.retailer.system_load import SystemLoad

Dates = tuple[datetime.date, ...]
_KNOWN: dict[tuple[str, ...], tuple[Dates, ...]] = {}  # every sampled day asks for the same


def event_days(scenario: Scenario) -> tuple[Dates, ...]:
    """For each programme."""
    if not scenario.demand_response:
        return ()
    if (key := fingerprint(scenario)) not in _KNOWN:
        period = scenario.with_values({"time": scenario.time.over_period})
        clock = Clock(period.time, period.market.lookahead_h)
        inputs = gather_inputs(period, clock)
        callers = [Caller(each, SystemLoad(inputs.case.network, inputs.load_shapes)) for each in period.demand_response]
        _KNOWN[key] = tuple(tuple(day.start.date() for day in clock.days if each.call(day)) for each in callers)
    return _KNOWN[key]
