"""Checks that the market's mode and the aggregator's bidding fit each other, and gathers what is replayed."""

from gridflock.abm.inputs.gather import Inputs
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.aggregator.settings import AggregatorSettings
from gridflock.agents.iso.replay import Recording
from gridflock.common.errors import InputError


def recording_for(scenario: Scenario, inputs: Inputs) -> Recording:
    for each in scenario._each_aggregator():
        _check_bidding(scenario, each.settings, each.key)
    if scenario.market.mode != "replay":
        return Recording()
    if inputs.energy_price is None:
        raise InputError("market.mode: 'replay' needs recorded prices. Name their file in inputs.energy_price.file.")
    prices = {name: getattr(inputs, name) for name in ("energy_price", "regulation_price", "mileage_price")}
    signal, tick_s = inputs.agc_signal, scenario.time.tick_seconds
    if signal is None:
        return Recording(**prices)
    if abs(signal.step_s / tick_s - max(round(signal.step_s / tick_s), 1)) > 1e-6:
        raise InputError(
            f"time.tick_seconds: the recorded signal moves every {signal.step_s:g} s, which a tick of {tick_s:g} s"
            f" cannot follow. Set it to {signal.step_s:g}, or to a whole fraction of that."
        )
    return Recording(**prices, signal=signal.values, signal_step_s=signal.step_s)


def _check_bidding(scenario: Scenario, aggregator: AggregatorSettings, key: str) -> None:
    replay = scenario.market.mode == "replay"
    if replay and aggregator.bidding == "offer":
        raise InputError(f"{key}.bidding: recorded prices clear no 'offer'. Choose hiems, constant or arbitrage.")
    if not replay and aggregator.foresight == "perfect":
        raise InputError(f"{key}.foresight: only recorded prices can be known ahead. Set market.mode to 'replay'.")
    bidding = aggregator.for_mode(replay).bidding
    if bidding != "offer" and scenario.market.storage_mode == "grid":
        raise InputError(f"market.storage_mode: 'grid' cannot bind a fleet that schedules itself by '{bidding}'.")
