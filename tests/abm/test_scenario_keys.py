"""Every scenario key changes some result, or is refused where it cannot apply.

A new key needs a line in `CASES`. If it has a condition, it needs one in `IDLE` too.
"""

import contextlib
import functools
import json
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import GridflockError, InputError, Scenario, Simulation, simulation
from gridflock.abm.clock import Clock
from gridflock.abm.inputs.gather import gather_inputs
from gridflock.abm.scenario.conditions import CONDITIONS
from gridflock.abm.scenario.inputs.settings import SeriesFile
from gridflock.abm.scenario.unused import refuse_unused_in_all, without_unused
from gridflock.agents.aggregator.settings import AggregatorSettings
from gridflock.common.problems import keys_of, sections_of

TINY = {
    "time.start": "2016-04-20",
    "time.step_minutes": 60,
    "time.tick_seconds": 10,
    "grid.case": "ieee14",
    "market.gap": 0.02,
    "market.lookahead_h": 0,
    "households.count": 40,
    "households.solar_share": 0.4,
}
VEHICLES, HEAT_PUMPS = ({f"households.{kind}.share": 0.2} for kind in ("vehicles", "heat_pumps"))
HOURS = pd.date_range("2016-04-19", periods=72, freq="h", tz="Europe/Berlin")
WAVE = 0.5 + 0.4 * np.sin(np.arange(72) * np.pi / 12) * np.linspace(0.6, 1, 72)


def series(header, values, stamps=HOURS):
    return "\n".join([f"time,{header}", *(f"{t.isoformat()},{v:.4f}" for t, v in zip(stamps, values, strict=True))])


def code(decision, value):
    """A policy `Mine`, two resources, two strategies, and a function `mine` that is a weighting and a tariff."""
    return f"""
from gridflock.agents.household.policies import Policy
class Mine(Policy):
    def decide(self, now): return {decision}
def mine(first, second): return {value}
from gridflock.agents import Resource
class Lamp(Resource):
    mw = {decision}
    def power_mw(self, now): return self.mw
class Oven(Lamp):
    mw = 5
from gridflock.agents.strategies import Offer, Strategy
class Ask(Strategy):
    markup = 2 + {decision}
    def offer(self, market): return Offer(self.markup)
class Beg(Ask):
    markup = 0.5
"""


def rate(label, price):
    schedules = dict.fromkeys(("energyweekdayschedule", "energyweekendschedule"), [[0] * 24] * 12)
    return schedules | {"label": label, "energyratestructure": [[{"rate": price}]]}


FILES = {
    "up.py": "def mine(fleet, price, pay): return 1e3\ndef yours(fleet, price, pay): return 0",
    "down.py": "def mine(fleet, price, pay): return -1e3",
    "rate.json": json.dumps(rate("a", 0.3)),
    "rates.json": json.dumps([rate("a", 0.3), rate("b", 0.2)]),
    "price.csv": series("EUR/MWh", 150 * WAVE),
    "other-price.csv": series("EUR/MWh", 60 * WAVE[::-1]),
    "drifting-price.csv": series("EUR/MWh", 90 + 80 * np.sin(np.arange(72) / 3)),
    "signal.csv": series("signal", np.sin(np.arange(8640) / 9), pd.date_range(HOURS[24], periods=8640, freq="10s")),
    "power.csv": series("kW", WAVE),
    "naive.csv": series("kW", WAVE, HOURS.tz_localize(None)),
    "weather.csv": series("temperature", 9 * WAVE),
    "hot.csv": series("temperature", 25 + 9 * WAVE),
    "stays.csv": "vehicle,arrival,departure,energy_kwh\na,2016-04-20 08:00,2016-04-20 12:00,10",
    "batteries.csv": "capacity_kwh,power_kw,count\n5,2,8",
    "generators.csv": "name,bus_index,max_mw,cost_per_mwh\nA,0,300,20\nB,1,100,40",
    "slow-units.csv": "name,bus_index,max_mw,min_mw,no_load_cost_per_h,cost_per_mwh\n"
    + "A,0,130,0,0,20\nB,1,100,0,0,90\nC,2,100,30,500,95",
    "mine.py": code(1, "first.soc if hasattr(first, 'soc') else 0.1"),
    "yours.py": code(-1, "1 - first.soc if hasattr(first, 'soc') else 0.2"),
}


def under(section, **values):
    return {f"{section}.{name}": value for name, value in values.items()}


# The settings, over `TINY`, in which keys are tried.
REPLAY = {"market.mode": "replay", "inputs.energy_price": "price.csv"}
ARBITRAGE = REPLAY | {"aggregator.bidding": "arbitrage"}
CONSTANT = {"aggregator.bidding": "constant"}
BATTERY = {"capacity_mwh": 20, "discharge_mw": 5}
STORED = ARBITRAGE | {"households.participation": 0}
CONGESTED = {"grid.case": "ieee30", "grid.load_scale": 1.4}
SHORT = {"grid.load_scale": 4}
TWO_AREAS = {"frequency.areas": 2}
SUPPORT = under("frequency.support", droop=0.01, deadband_hz=0.001, inertia_s=10)
CUT = {"households.outages.start_h": 18}
FEEDER = {"households.feeder.case": "low_voltage", "households.solar_share": 1, "households.solar_kw": 12}
ADOPTION = {"time.days": 3, "households.count": 60, "households.adoption.review_share": 0.9}
SWITCHING = {"time.days": 3, "aggregators": [{"revenue_share": 0.7}, {}], "households.adoption.switch_share": 0.9}
MARKUP = {"bidders": [{"owns": ["G1", "G2"], "strategy": "markup", "markup": 2}]}
OWN_STRATEGY = {"bidders": [{"owns": "G1", "strategy": "Ask", "strategy_file": "mine.py"}]}
NO_TICKS = {"time.with_ticks": False}
TIME_OF_USE = {"tariff.kind": "time_of_use"}
CRITICAL = under("tariff", kind="critical_peak", critical_above_per_mwh=1)
RECOVERED = under("tariff", recover_costs=True, retail_adder_per_kwh=0.01, network_adder_per_kwh=0.01)
SOLVED = NO_TICKS | {"tariff.recover_costs": True, "time.days": 28}
PROGRAMME = {"demand_response": [{"months": 4, "events": 30, "price_per_kw": 200}]}
SCHEDULER = under("aggregator", scheduler="mine", scheduler_file="up.py")
BLOCK = {"tariff.kind": "inclining_block"}
MPC = TIME_OF_USE | {"households.policy": "mpc", "ces.policy": "mpc"}
HIEMS = {"aggregator.weighting": "hiems"}
BUSY = {"households.ups.ageing.cost_per_kwh": 10, "households.solar_battery.ageing.cost_per_kwh": 10}
SHARED = {
    "households.participation": 0.1,
    "aggregator.command_delay_s": 20,
    "households.count": 200,
}  # with the units, and imperfectly
SLOW_UNITS = {"inputs.generators": "slow-units.csv"}
BUYING = {"households.policy": "threshold"}
PLANT = {"kind": "wind", "bus": 3, "capacity_mw": 30}
OUTSIDE = {"import_mw": 30, "price_per_mwh": 36}
HOURLY, INFLOW = {"unit": "G1", "cost_per_mwh": 30}, {"unit": "battery 1", "inflow_mw": 1}
INTERFACE = {"name": "east", "branches": ["-1-2"], "max_mw": 40, "min_mw": -30}
ZONE_RESERVE = {
    "grid.zones": {"first": [0, 1], "rest": list(range(2, 14))},
    "zone_reserves": [{"zones": ["first"], "reserve_mw": 40}],
}
POWER = {"file": "power.csv", "unit": "pu"}
FOLDER = {"grid.case": str(Path(__file__).parents[1] / "examples" / "tiny_system"), "time.start": "2020-07-01"}
LISTED_SERIES = ("plants.output", "plants.forecast", "external_grids.prices", "loads.shape")
LISTED_SERIES += ("interfaces.min_mw", "interfaces.max_mw", "zone_reserves.reserve_mw")
LISTED_SERIES += tuple(f"unit_series.{name}" for name in ("cost_per_mwh", "min_mw", "max_mw", "fixed_mw", "inflow_mw"))
KINDS = ("households.solar_battery", "households.ups")


def ageing(**values):
    return {key: value for kind in KINDS for key, value in under(f"{kind}.ageing", **values).items()}


def home_batteries(**values):
    return {key: value for kind in KINDS for key, value in under(kind, **values).items()}


# Settings, and for each key that is tried in them, its second value. The first is the one that it has there.
CASES = [
    ({}, {"seed": 1, "grid.case": "ieee30", "grid.load_scale": 0.8}),
    (
        {"inputs.generators": "generators.csv", "grid.forced_outage_rate": 0.4, "grid.repair_h": 3},
        {"grid.draw_outages": True},
    ),
    (
        {"inputs.generators": "generators.csv", "grid.draw_outages": True}
        | under("grid", forced_outage_rate=0.4, repair_h=3),
        under("grid", forced_outage_rate=0.1, repair_h=9),
    ),
    ({}, {"grid.cost_spread": 0.5, "grid.regulation_cost_scale": 2}),
    ({}, under("time", start="2016-04-21", days=2, step_minutes=30, tick_seconds=6, zone="America/New_York")),
    ({}, under("inputs", system_load="power.csv", household_load="power.csv", household_solar="power.csv")),
    ({}, under("inputs", batteries="batteries.csv", generators="generators.csv")),
    ({"inputs.system_load": "naive.csv", "inputs.zone": "UTC"}, {"inputs.zone": "UTC+3"}),
    ({"inputs.system_load.file": "power.csv", "inputs.system_load.repeat": True}, {"time.anchor": "2016-04-24"}),
    (FOLDER, {"grid.reserves": "shares"}),
    ({"plants": [PLANT]}, under("plants", kind="solar", bus=9, capacity_mw=9, profile=2, forecast_error=0.5)),
    ({"plants": [PLANT]}, under("plants", output=POWER, forecast=POWER)),
    ({"external_grids": [OUTSIDE]}, under("external_grids", bus=9, import_mw=9, export_mw=0, price_per_mwh=9)),
    ({"external_grids": [OUTSIDE]}, under("external_grids", prices="price.csv", co2_t_per_mwh=0.4)),
    (
        {"loads": [{"buses": 2, "shape": "power.csv"}]},
        under("loads", buses=3, shape=POWER | {"from_date": "2016-04-19"}),
    ),
    ({"demand_bids": [{"share": 0.1, "price_per_mwh": 30}]}, under("demand_bids", share=0.2, price_per_mwh=9, buses=2)),
    (REPLAY, {"market.mode": "cleared"}),
    (ARBITRAGE, under("inputs", energy_price="other-price.csv", regulation_price="price.csv")),
    (ARBITRAGE, under("inputs", mileage_price="price.csv")),
    (REPLAY | CONSTANT | {"inputs.regulation_price": "price.csv"}, {"inputs.agc_signal": "signal.csv"}),
    ({}, under("market", storage_mode="none", lookahead_h=6, regulation_share=0.05, reserve_share=0.5)),
    ({}, under("market", solar_reserve_share=1, reserve_duration_h=10)),
    ({}, under("market", gap=1e-6, store_pools=1, carbon_price=50)),
    (
        {"grid.case": "ieee30", "market.gap": 1e-6, "market.lookahead_h": 6, "households.participation": 1},
        {"market.max_nodes": 1},
    ),
    (SLOW_UNITS | {"events": [{"kind": "unit_trip", "at_h": 9, "unit": "B"}]}, {"market.start_notice_h": 0}),
    (SHORT, under("market", unserved_price=5000, regulation_shortage_price=99, reserve_shortage_price=99)),
    (CONGESTED, {"market.overload_price": 1}),
    ({"grid.load_scale": 0.1}, {"market.surplus_price": 5}),
    ({}, {"market.contingency": "largest-unit"}),
    ({}, under("market", network="single", pricing="pay-as-bid", reserve_demand_curve=True, max_rocof_hz_per_s=1)),
    ({"market.network": "single"} | CONGESTED, {"market.redispatch_stores": True}),
    ({}, {"grid.flow": "dc"}),
    (
        CONGESTED | {"market.network": "zonal", "grid.zones": {"all": list(range(30))}},
        {"grid.zones": {"all": [*range(25), 27], "far": [25, 26, 28, 29]}},
    ),
    ({"plants": [PLANT]}, under("plants", price_per_mwh=90)),
    ({"unit_series": [HOURLY]}, under("unit_series", unit="G2", cost_per_mwh=5, min_mw=120, max_mw=90, fixed_mw=70)),
    ({"batteries": [BATTERY], "unit_series": [INFLOW]}, under("unit_series", inflow_mw=3)),
    ({"interfaces": [INTERFACE]}, under("interfaces", branches=["1-5"], min_mw=-10, max_mw=-25)),
    (ZONE_RESERVE, under("zone_reserves", zones=["rest"], reserve_mw=60)),
    (SHARED, under("regulation", score_mode="paper", pay_rule="wbs", mileage_price=1, pay_threshold=1)),
    ({"regulation.mileage_price": 1}, {"regulation.mileage_ratio": 1}),
    (under("regulation", disqualify_below=1, disqualify_hours=2), under("regulation", disqualify_below=0)),
    (under("regulation", disqualify_below=1, disqualify_hours=2), under("regulation", disqualify_hours=9)),
    ({}, under("frequency", nominal_hz=50, inertia_s=3, droop=0.05, load_damping=1, governor_s=0.2, turbine_s=0.5)),
    ({}, under("frequency", agc_gain_per_s=0.02, noise_share=0.01, noise_time_s=30, areas=2)),
    (SHARED, {"frequency.agc_filter_s": 30}),
    (TWO_AREAS, under("frequency", second_area=[12, 13], tie_stiffness=0.5) | {"frequency.support.damping": 50}),
    (SUPPORT, under("frequency.support", droop=0.05, deadband_hz=0.01, response_s=1, inertia_s=1, filter_s=1)),
    ({}, under("households", count=30, load_share=0.2, homes_per_agent=900, annual_kwh=3000, policy="lp")),
    ({}, under("households", participation=0, ces_share=0.3, solar_share=0.2, solar_kw=5, solar_cost_per_kw=900)),
    ({}, {"households.forecast": "learned", "households.contract": "stacked", "households.load_noise": 0.3}),
    ({"households.contract": "stacked"}, {"households.stacked_margin": 1}),
    ({}, {"households.vehicles.share": 0.2, "households.heat_pumps.share": 0.2}),
    (VEHICLES, under("households.vehicles", charging="smart", charger_kw=2) | {"inputs.vehicle_sessions": "stays.csv"}),
    (
        VEHICLES | {"households.vehicles.charging": "v2g", "households.vehicles.wear_cost_per_kwh": 0},
        under("households.vehicles", v2g_kwh=0, efficiency=0.5, wear_cost_per_kwh=0.1),
    ),
    (HEAT_PUMPS, under("households.heat_pumps", heat_loss_w_per_k=99, time_constant_h=3, setpoint_c=22, band_c=0)),
    (HEAT_PUMPS | {"inputs.temperature": "hot.csv"}, {"households.heat_pumps.cooling_setpoint_c": 24}),
    (HEAT_PUMPS | TIME_OF_USE, {"households.heat_pumps.control": "price"}),
    ({"ces.booking": "saving"}, {"ces.sizing": "bookings"}),
    (HEAT_PUMPS, under("households.heat_pumps", carnot_share=0.3, hot_water_kwh_per_day=0)),
    (HEAT_PUMPS, {"inputs.temperature": "weather.csv"}),
    (ageing(temperature_c=6), {"households.temperature_swing_c": 10}),
    (MPC, {"households.mpc_margin": 0.4, "ces.mpc_margin": 0.4}),
    ({"households.policy": "threshold"}, {"households.discharge_above_per_kwh": 1}),
    (under("households", policy="Mine", policy_file="mine.py"), {"households.policy_file": "yours.py"}),
    ({}, home_batteries(technology="lead_acid", efficiency=0.8, cost_per_kw=50, life_years=5, discount_rate=0.1)),
    ({}, home_batteries(share=0.3, capacity_kwh=5, power_kw=0.5, reserve=0.2, initial_soc=0.6)),
    ({}, ageing(model="flat", cost_per_kwh=100, temperature_c=40, peukert_exponent=1.3)),
    (ageing(model="millner"), ageing(shelf_life_years=5)),
    ({}, ageing(age_years=0, past_cycles_per_day=2)),
    (BUSY | ageing(model="throughput"), ageing(cycle_life=100, cycles_per_day=5, interest_rate=0.2)),
    (ageing(model="flat"), ageing(wear_cost_per_kwh=0.001)),
    (BUYING, under("households.services", import_cap_kw=0.1, export_cap_kw=1, ramp_share_per_min=1e-4)),
    ({}, under("households.services", inverter_share=0.1)),
    ({}, under("households.outages", start_h=18, per_day=1, backup_h=12)),
    ({"households.outages.per_day": 2}, under("households.outages", schedule="rotating", recharge="full")),
    (CUT, under("households.outages", duration_h=4, share=0.5, bus=2, critical_share=0.2)),
    (FEEDER, under("households.feeder", case="case33bw", bus=3, homes=30, source_vm_pu=1)),
    (FEEDER | BUYING | {"households.solar_battery.share": 0.6}, {"households.feeder.cap_kw": 1}),
    (FEEDER | {"households.feeder.homes": 400}, {"households.feeder.envelopes": True}),
    (FEEDER | {"households.feeder.envelopes": True}, {"households.feeder.import_limit_kw": 0}),
    (FEEDER | {"households.feeder.envelopes": True}, {"households.feeder.export_limit_kw": 0}),
    (FEEDER, under("households.feeder", control="volt_var", volt_watt=True)),
    (FEEDER | {"households.feeder.control": "power_factor"}, {"households.feeder.power_factor": 0.9}),
    (FEEDER | {"households.feeder.control": "proportional"}, under("households.feeder", gain=2, deadband_pu=0)),
    (ADOPTION, under("households.adoption", review_share=0.2, neighbours=2, hassle_per_day=9, curiosity=1)),
    (ADOPTION | {"households.count": 400}, under("households.adoption", rewiring=1, learning=0.01)),
    (SWITCHING, under("households.adoption", switch_share=0.1, switch_sensitivity=0.1)),
    (SWITCHING, {"aggregator.revenue_share_step": 0.1}),
    ({}, NO_TICKS),
    (MARKUP, under("bidders", owns="G2", markup=3, regulation_markup=9) | {"market.offer_cap": 50}),
    ({"bidders": [{"owns": "G1", "strategy": "withhold", "withhold": 0.1}]}, {"bidders.withhold": 0.8}),
    (OWN_STRATEGY, under("bidders", strategy="Beg", strategy_file="yours.py", settings={"markup": 1.5})),
    ({}, under("tariff", kind="flat", network_charge_per_kwh=0.1, fixed_charge_per_day=1)),
    ({}, under("tariff", export_price_per_kwh=0, demand_charge_per_kw=1)),
    ({}, under("tariff", file="rate.json", metering="net-metering")),
    ({}, under("tariff", network_charge_by_hour=[0.2] * 24, export_price_by_hour=[0.01] * 24)),
    (under("tariff", file="rates.json", rate="a"), {"tariff.rate": "b"}),
    (RECOVERED, under("tariff", retail_adder_per_kwh=0.1, network_adder_per_kwh=0.1)),
    (SOLVED, under("tariff", recover_costs=False, network_cost_per_home=900)),
    (under("tariff", kind="mine", kind_file="mine.py"), {"tariff.kind_file": "yours.py"}),
    (CRITICAL, under("tariff", price_per_kwh=0.05, peak_price_per_kwh=0.2, peak_hours=[7])),
    (CRITICAL, under("tariff", critical_price_per_kwh=1, critical_above_per_mwh=900, critical_hours=4)),
    (BLOCK, under("tariff", block_kwh=2, block_extra_per_kwh=0.1, billing_period="hour")),
    (PROGRAMME, under("demand_response", months=5, hours=[8, 9, 10], event_h=1, events=60, dates="2016-04-21")),
    (PROGRAMME, under("demand_response", price_per_kw=100, price_per_kwh=1)),
    (SCHEDULER, under("aggregator", scheduler="yours", scheduler_file="down.py")),
    ({"households.contract": "stacked"}, {"aggregator.counts_owner_costs": True}),
    ({"households.count": 400}, {"aggregator.weighting": "capacity"}),
    ({}, under("aggregator", bidding="arbitrage", regulation_margin_h=2, command_delay_s=30)),
    ({}, under("aggregator", max_cycles_per_day=0.01, offline_share=0.3, revenue_share=0.5)),
    ({}, under("aggregator", owner_cost_per_kwh=100, owner_years=9, owner_discount_rate=0.02)),
    (BUSY | {"households.count": 400}, {"aggregator.redistribution": "ordered"}),
    (under("aggregator", weighting="mine", weighting_file="mine.py"), {"aggregator.weighting_file": "yours.py"}),
    (HIEMS, {"aggregator.shortfall_price_per_mwh": 1}),
    (HIEMS | BUSY | {"households.count": 400}, {"aggregator.alpha": 1}),  # several batteries at a bus
    (CONSTANT, {"aggregator.constant_score": 0.1}),
    (BUSY | SLOW_UNITS | {"aggregator.bidding": "peak-shaving"}, {"aggregator.costing": "pro-rata"}),
    (ARBITRAGE | {"inputs.energy_price": "drifting-price.csv"}, {"aggregator.foresight": "perfect"}),
    (BUSY | {"aggregator.bidding": "arbitrage", "time.days": 2}, under("aggregator", price_history_days=1)),
    (
        BUSY | {"aggregator.bidding": "arbitrage", "time.days": 2},
        under("aggregator", price_scenarios=2, kept_scenarios=1),
    ),
    ({"aggregator.offline_share": 0.3}, {"aggregator.offline_h": 20}),
    ({}, under("ces", policy="self_consumption", discharge_above_per_kwh=1, technology="nas", efficiency=0.8)),
    ({}, under("ces", cost_per_kw=50, cost_per_kwh=50, life_years=5, discount_rate=0.1, rent_margin=0.2, bus=13)),
    ({}, under("ces", kwh_per_member=4, kw_per_member=1, soc_min=0.1, soc_max=0.9)),
    ({}, {"ces.booking": "saving"}),
    ({"ces.kwh_per_member": 20}, {"ces.offer_unbooked": True}),
    ({"ces.kwh_per_member": 20, "ces.offer_unbooked": True}, {"ces.offer_regulation": True}),
    ({"batteries": [BATTERY]}, {"batteries.offer_regulation": True}),
    ({"aggregators": [{"weighting": "soc"}, {}]}, {"aggregators.share": 0.9}),
    (
        {"agents": [{"file": "mine.py", "type": "Lamp", "bus": 3}]},
        under("agents", file="yours.py", type="Oven", bus=13),
    ),
    ({"agents": [{"file": "mine.py", "type": "Lamp", "bus": 3}]}, {"agents.settings": {"mw": 3}}),
    (under("ces", policy="Mine", policy_file="mine.py"), {"ces.policy_file": "yours.py"}),
    ({"batteries": [BATTERY]}, under("batteries", bus=13, capacity_mwh=5, discharge_mw=1, charge_mw=1, soc=0.2)),
    ({"batteries": [BATTERY]}, under("batteries", soc_min=0.5, soc_max=0.5, efficiency=0.8, wear_per_mwh=50)),
    ({"batteries": [BATTERY]}, under("batteries", max_cycles_per_day=0.01)),
    ({"events": [{"kind": "load_step", "at_h": 3, "bus": 3, "mw": 9}]}, under("events", at_h=5, duration_h=1)),
    ({"events": [{"kind": "load_step", "at_h": 3, "bus": 3, "mw": 9}]}, under("events", bus=13, mw=2)),
    ({"events": [{"kind": "unit_trip", "at_h": 3, "unit": "G1"}]}, {"events.unit": "G2"}),
    ({"events": [{"kind": "line_trip", "at_h": 3, "branch": "1-5"}]}, {"events.branch": "2-3"}),
]
TRIED = {key: (settings, value) for settings, values in CASES for key, value in values.items()}

# Settings, and keys that cannot apply in them.
NO_STORAGE = {"market.storage_mode": "none"}
IDLE = [
    ({}, "ces", "offer_regulation sizing"),
    ({}, "grid", "reserves"),
    ({}, "inputs", "zone energy_price regulation_price mileage_price agc_signal"),
    ({}, "regulation", "mileage_ratio"),
    ({}, "frequency", "second_area tie_stiffness support.damping support.deadband_hz support.response_s"),
    ({}, "frequency", "support.filter_s"),
    ({}, "households", "policy_file mpc_margin discharge_above_per_kwh stacked_margin"),
    *[({}, f"{kind}.ageing", "cycle_life cycles_per_day interest_rate wear_cost_per_kwh") for kind in KINDS],
    ({}, "households.outages", "duration_h share bus critical_share"),
    ({}, "households.feeder", "bus homes source_vm_pu cap_kw control volt_watt power_factor gain deadband_pu"),
    ({}, "households.feeder", "envelopes import_limit_kw export_limit_kw"),
    ({"inputs.household_load": "power.csv"}, "households", "load_noise"),
    ({}, "households.adoption", "neighbours rewiring hassle_per_day learning curiosity"),
    ({}, "households.adoption", "switch_share switch_sensitivity"),
    ({}, "aggregator", "revenue_share_step"),
    (NO_TICKS, "frequency", "droop load_damping governor_s turbine_s areas"),
    (NO_TICKS, "frequency", "agc_gain_per_s agc_filter_s noise_time_s support.droop"),
    (NO_TICKS | {"frequency.support.inertia_s": 5}, "frequency.support", "filter_s"),
    (REPLAY, "market", "network pricing"),
    ({}, "market", "redispatch_stores"),
    (NO_STORAGE | {"market.network": "single"}, "market", "redispatch_stores"),
    (NO_TICKS, "regulation", "pay_threshold disqualify_below disqualify_hours"),
    ({}, "households.vehicles", "charging charger_kw v2g_kwh efficiency wear_cost_per_kwh"),
    ({}, "households.heat_pumps", "heat_loss_w_per_k time_constant_h setpoint_c band_c carnot_share"),
    ({}, "households.heat_pumps", "hot_water_kwh_per_day cooling_setpoint_c control"),
    ({}, "inputs", "vehicle_sessions temperature"),
    ({}, "ces", "policy_file mpc_margin"),
    ({}, "tariff", "rate network_cost_per_home retail_adder_per_kwh network_adder_per_kwh"),
    ({"tariff.file": "rate.json"}, "tariff", "kind fixed_charge_per_day demand_charge_per_kw"),
    ({"tariff.network_charge_by_hour": [0.2] * 24}, "tariff", "network_charge_per_kwh"),
    ({"tariff.export_price_by_hour": [0.01] * 24}, "tariff", "export_price_per_kwh"),
    ({}, "aggregator", "scheduler_file counts_owner_costs"),
    (SCHEDULER, "aggregator", "bidding"),
    ({}, "tariff", "kind_file price_per_kwh peak_price_per_kwh peak_hours block_kwh block_extra_per_kwh"),
    ({}, "tariff", "critical_price_per_kwh critical_above_per_mwh critical_hours billing_period"),
    ({}, "aggregator", "weighting_file alpha shortfall_price_per_mwh constant_score costing offline_h foresight"),
    ({}, "aggregator", "price_history_days price_scenarios kept_scenarios"),
    (NO_STORAGE, "market", "store_pools reserve_duration_h"),
    (NO_STORAGE, "regulation", "disqualify_below disqualify_hours mileage_ratio"),
    (NO_STORAGE | TWO_AREAS, "frequency.support", "droop inertia_s damping"),
    (NO_STORAGE, "aggregator", "weighting redistribution bidding regulation_margin_h max_cycles_per_day foresight"),
    (NO_STORAGE, "aggregator", "price_history_days price_scenarios kept_scenarios command_delay_s offline_share"),
    (NO_STORAGE, "aggregator", "revenue_share"),
    (ARBITRAGE, "aggregator", "regulation_margin_h max_cycles_per_day command_delay_s"),
    (ARBITRAGE | {"regulation.mileage_price": 1}, "regulation", "disqualify_below disqualify_hours mileage_ratio"),
    (
        ARBITRAGE | {"aggregator.foresight": "perfect"},
        "aggregator",
        "price_history_days price_scenarios kept_scenarios",
    ),
    (ARBITRAGE | {"inputs.mileage_price": "price.csv"}, "regulation", "mileage_price"),
    (under("regulation", pay_rule="wbs", mileage_price=1), "regulation", "mileage_ratio"),
    (HIEMS | {"households.homes_per_agent": 900}, "aggregator", "redistribution"),
    (HIEMS | {"households.homes_per_agent": 900}, "households", "load_share"),
    *[({"inputs.batteries": "batteries.csv"}, kind, "share capacity_kwh power_kw") for kind in KINDS],
    *[
        (home_batteries(technology="nas") | ageing(model="flat") | {"ces.technology": "nas"}, section, names)
        for section, names in [
            *[(kind, "efficiency life_years ageing.temperature_c ageing.shelf_life_years") for kind in KINDS],
            *[(kind, "ageing.age_years ageing.past_cycles_per_day") for kind in KINDS],
            ("households", "temperature_swing_c"),
            ("ces", "efficiency life_years"),
        ]
    ],
]
REFUSED = [(settings, f"{section}.{name}") for settings, section, names in IDLE for name in names.split()]

# Each has a test of its own below.
CHANGE_NO_NUMBER = {
    "format_version": "it has one value",
    "tariff.currency": "it names the money",
    "output.detail": "it chooses the tables that are kept",
    "demand_response.name": "it names a programme",
    "batteries.name": "it names a party",
    "aggregators.name": "it names a party",
    "bidders.name": "it names a party",
    "agents.name": "it names a party",
    "plants.name": "it names a party",
    "interfaces.name": "it names the rows of a table",
    "external_grids.name": "it names a party",
    "market.time_limit_s": "what it changes depends on the machine",
    "events.kind": "each kind has other keys, so it cannot change alone",
}


@pytest.fixture(scope="module", autouse=True)
def beside_the_files(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("keys")):
        for name, text in FILES.items():
            with open(name, "w", encoding="utf-8") as file:  # noqa: PTH123
                file.write(text)
        yield


def tiny(settings):
    return Scenario().with_values(TINY).with_values(settings)


def changed(settings, key, value):
    """A key of a list, such as `[[events]]`, is changed in its first entry."""
    section, _, name = key.partition(".")
    if isinstance(settings.get(section), list) and name:
        return settings | {section: [settings[section][0] | {name: value}, *settings[section][1:]]}
    return settings | {key: value}


def outcome(scenario):
    """The summary's figures and the system's state in each interval. None of them merely repeats a setting."""
    results = Simulation(scenario).run()
    assert results.summary["audit"]["passed"], results.summary["flags"]
    echoes = ("homes", "final_participation", "final_ces_share", "input_gaps_filled")
    figures = {
        name: value for name, value in results.summary.items() if isinstance(value, float) and name not in echoes
    }
    return pd.concat([pd.Series(figures), results.system.select_dtypes(float).stack()])


@functools.cache
def _baseline(settings_json):
    return outcome(tiny(json.loads(settings_json)))


def baseline(settings):
    return _baseline(json.dumps(settings, sort_keys=True))


def alike(one, other):
    return one.index.equals(other.index) and np.allclose(one, other, rtol=1e-9, atol=1e-12, equal_nan=True)


@pytest.mark.slow
@pytest.mark.parametrize("key", TRIED)
def test_a_key_changes_the_results(key):
    settings, value = TRIED[key]
    second = tiny(changed(settings, key, value))
    assert not alike(baseline(settings), outcome(without_unused(second) if key == "market.mode" else second))


@pytest.mark.parametrize(("settings", "key"), REFUSED, ids=[key for _, key in REFUSED])
def test_a_key_is_refused_where_it_cannot_apply(settings, key):
    with pytest.raises(InputError, match=f"{key}: it has no effect unless .+ leave this key out"):
        Simulation(tiny(settings | {key: TRIED[key][1]}))


@pytest.mark.slow
@pytest.mark.parametrize("settings", {json.dumps(settings): settings for settings, _ in REFUSED}.values())
def test_what_is_refused_would_indeed_change_nothing(settings, monkeypatch):
    """Left out are files of code, which are searched for any chosen name, and keys that an agent refuses too.

    So are keys that are refused because they would clash: a design with a replay, and a fixed charge with a file's own.
    """
    monkeypatch.setattr(simulation, "refuse_unused", lambda scenario: None)
    clashing = ("market.network", "market.pricing", "tariff.fixed_charge_per_day")
    keys = (key for where, key in REFUSED if where == settings and key not in clashing)
    idle = {key: TRIED[key][1] for key in keys if not key.endswith(("_file", "foresight", "redistribution", "_step"))}
    assert alike(baseline(settings), outcome(tiny(settings | idle)))


def test_every_key_has_a_case_and_every_condition_a_refusal():
    keys = {key for key, field in keys_of(Scenario) if not any(sections_of(field.annotation))}
    files = {f"{key}.file" for key in TRIED if f"{key}.file" in keys}
    tried = {key for key in TRIED if f"{key}.file" not in keys} | files
    inherited = {f"aggregators.{name}" for name in AggregatorSettings.model_fields}  # each is a key of `aggregator`
    inherited |= {f"{key}.{name}" for key in LISTED_SERIES for name in SeriesFile.model_fields}  # read as `inputs` is
    assert keys == tried | inherited | set(READINGS) | set(CHANGE_NO_NUMBER)
    assert {key for key, _ in CONDITIONS} == {key for _, key in REFUSED}
    for key, condition in CONDITIONS:
        assert any(not condition.holds(tiny(settings)) for settings, each in REFUSED if each == key), condition.words


def test_a_sweep_may_switch_a_mode_under_a_key_that_applies_at_some_point():
    points = [tiny({"aggregator.alpha": 1, "aggregator.weighting": name}) for name in ("priority", "soc", "hiems")]
    refuse_unused_in_all(points)
    assert [without_unused(point).aggregator.alpha for point in points] == [1e-4, 1e-4, 1]
    with pytest.raises(InputError, match=r"aggregator\.alpha: it has no effect"):
        refuse_unused_in_all(points[:2])


def test_a_key_that_only_an_idle_key_overrules_is_kept():
    scenario = without_unused(tiny({"inputs.mileage_price": "price.csv", "regulation.mileage_price": 1}))
    assert (scenario.inputs.mileage_price, scenario.regulation.mileage_price) == (None, 1)


def test_no_key_is_refused_because_nobody_takes_part():
    nobody = under("households", participation=0, ces_share=0, solar_share=0) | home_batteries(share=0)
    scenario = tiny(nobody | HIEMS | {"aggregator.alpha": 1, "ces.rent_margin": 1, "households.solar_kw": 9})
    assert without_unused(scenario) == scenario


@pytest.mark.slow
def test_names_reach_the_tables_and_change_no_number():
    settings = {"batteries": [BATTERY]}
    named = tiny(changed(settings, "batteries.name", "Big") | {"tariff.currency": "EUR"})
    results = Simulation(named).run()
    assert "Big" in set(results.storage.owner)
    assert results.messages.text.str.contains("EUR per kWh").any()
    assert alike(baseline(settings), outcome(named))


@pytest.mark.slow
def test_a_time_limit_stops_the_solver():
    with pytest.raises(GridflockError):
        Simulation(tiny({"market.time_limit_s": 1e-9})).step()


@pytest.mark.parametrize("kind", ["unit_trip", "line_trip", "load_step"])
def test_an_event_takes_only_the_keys_of_its_kind(kind):
    keys = {"unit_trip": {"unit": "G1"}, "line_trip": {"branch": "1-2"}, "load_step": {"bus": 3, "mw": 1}}
    for name, value in (pair for other in keys if other != kind for pair in keys[other].items()):
        with pytest.raises(InputError, match=f"a {kind} takes no '{name}'"):
            tiny({"events": [{"kind": kind, "at_h": 1, **keys[kind], name: value}]})


# The keys that say how a file is read are tried on the run's inputs, without the run. `CASES` shows that each of
# those inputs reaches the results.


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False, sep=";")


STAMPS, NAIVE = HOURS.strftime("%Y-%m-%dT%H:%M%z"), HOURS.strftime("%Y-%m-%d %H:%M")
PLAIN, LOCAL = table(time=STAMPS, x=WAVE), {"zone": "Europe/Berlin"}
# By key: the file, the settings, and the key's value in place of the one that it has there.
SERIES_READINGS = {
    "decimal": (table(time=STAMPS, x=["1,500", "2"] * 36), {"decimal": ".", "scale": 1e-4}, ","),
    "encoding": (PLAIN.encode("cp500"), {}, "cp500"),
    "column": (table(time=STAMPS, a=WAVE, b=1 - WAVE), {"column": "a"}, "b"),
    "select": (table(time=[*STAMPS] * 2, site=["a"] * 72 + ["b"] * 72, x=[*WAVE, *1 - WAVE]), {"select": "a"}, "b"),
    "zone": (table(time=NAIVE, x=WAVE), {"zone": "UTC"}, "UTC+3"),
    "unit": (PLAIN, {"unit": None}, None),
    "date_order": (
        table(time=HOURS[:24].strftime("04/05/2016 %H:%M"), x=WAVE[:24]),
        LOCAL | {"date_order": "mdy", "from_date": "2016-05-04"},
        "dmy",
    ),
    "stamps": (PLAIN, {"stamps": "start"}, "end"),
    "time_column": (
        table(a=STAMPS, b=(HOURS + pd.Timedelta(hours=3)).strftime("%Y-%m-%dT%H:%M%z"), x=WAVE),
        {"time_column": "a"},
        "b",
    ),
    "first": (table(x=WAVE), LOCAL | {"first": "2016-04-19 00:00", "step_s": 3600}, "2016-04-20 00:00"),
    "step_s": (table(x=WAVE), LOCAL | {"first": "2016-04-20 00:00", "step_s": 3600}, 1800),
    "max_gap_h": (table(time=STAMPS.delete(range(30, 34)), x=np.delete(WAVE, range(30, 34))), {}, 6),
    "hold": (table(time=STAMPS.delete(30), x=np.delete(WAVE, 30)), {}, True),
    "missing": (table(time=STAMPS, x=np.where(np.arange(72) == 30, 0.99, WAVE)), {}, ["0.99"]),
    "cumulative": (table(time=STAMPS, x=WAVE.cumsum() / 40), {"cumulative": False}, True),
    "from_date": (PLAIN, {}, "2016-04-21"),
    "repeat": (table(time=STAMPS[:24], x=WAVE[:24]), {}, True),
    "scale": (table(time=STAMPS, x=-WAVE), {}, -1),
}
# By input: where it ends up, a unit for it, and another.
SERIES = {
    "energy_price": ("energy_price", "EUR/MWh", "ct/kWh"),
    "regulation_price": ("regulation_price", "EUR/MWh", "ct/kWh"),
    "mileage_price": ("mileage_price", "EUR/MWh", "ct/kWh"),
    "agc_signal": ("agc_signal", "pu", "%"),
    "system_load": ("system_load", "MWh", "EUR/MWh"),
    "household_load": ("home_load", "kWh", "pu"),
    "household_solar": ("home_solar", "kWh", "pu"),
    "temperature": ("outdoor_c", "C", "F"),
}
TABLES = {
    "batteries": {"capacity_kwh": ["1,500"], "power_kw": [2], "bus": [3]},
    "generators": {"max_mw": ["1,500"], "cost_per_mwh": [20], "bus": [3]},
}


def reading_cases():
    for name, (_, unit, other_unit) in SERIES.items():
        for key, (text, settings, value) in SERIES_READINGS.items():
            first = {"unit": other_unit} if key == "unit" else {"unit": unit} | settings
            yield f"inputs.{name}.{key}", (text, first, unit if key == "unit" else value)
    yield "inputs.household_solar.rating_kw", (PLAIN, {"unit": "kW"}, 2)
    stays = table(vehicle=["a"], arrival=["04/05/2016 08:00"], departure=["04/05/2016 12:00"], energy_kwh=["1,500"])
    settings = {"decimal": ",", "date_order": "dmy", "from_date": "2016-05-04"}
    for key, value in {"decimal": ".", "date_order": "dmy", "from_date": "2016-05-04"}.items():
        first = {"date_order": "mdy", "from_date": "2016-04-05"}.get(key, settings[key])
        yield f"inputs.vehicle_sessions.{key}", (stays, settings | {key: first}, value)
    yield "inputs.vehicle_sessions.encoding", (stays.encode("cp500"), settings, "cp500")
    yield "inputs.vehicle_sessions.zone", (stays, settings, "UTC")
    yield "inputs.vehicle_sessions.columns", (stays.replace("vehicle", "who"), settings, {"vehicle": "who"})
    for name, columns in TABLES.items():
        text, settings = table(**columns), {"decimal": ",", "buses": "name"}
        yield f"inputs.{name}.decimal", (text, settings, ".")
        yield f"inputs.{name}.buses", (text, settings, "index")
        first = next(iter(columns))
        yield f"inputs.{name}.columns", (text.replace(first, "other"), settings, {first: "other"})
        yield f"inputs.{name}.encoding", (text.encode("cp500"), settings, "cp500")


READINGS = dict(reading_cases())


def as_read(name, settings):
    scenario = tiny({f"inputs.{name}": settings} | VEHICLES)
    inputs = gather_inputs(scenario, Clock(scenario.time, scenario.market.lookahead_h))
    if name == "vehicle_sessions":
        return repr(inputs.sessions)
    if name in TABLES:
        return repr(inputs.batteries if name == "batteries" else inputs.case.units)
    return attrgetter(SERIES[name][0])(inputs).values.round(9).tolist(), repr(inputs.home_mean_kw)


@pytest.mark.slow
@pytest.mark.parametrize("key", READINGS)
def test_a_key_changes_how_its_file_is_read(key, tmp_path):
    """With the first value, the file is read otherwise or cannot be used."""
    (text, settings, value), (_, name, option) = READINGS[key], key.split(".")
    (path := tmp_path / "data.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    second = as_read(name, {"file": path, **settings, option: value})
    with contextlib.suppress(InputError):
        assert as_read(name, {"file": path, **settings}) != second


def test_a_way_of_reading_needs_a_file():
    for key, (_, _, value) in READINGS.items():
        with pytest.raises(InputError, match=rf"{key.rpartition('.')[0]}\.file: this key is needed, as its section"):
            tiny({key: value})
