import math

import numpy as np
import pandapower
import pandapower.networks
import pytest

from gridflock.abm import GridflockError, InputError, Simulation, load_results
from gridflock.abm.viewer.content import content_of
from gridflock.abm.viewer.content.window import Window
from gridflock.agents import Agent, Generator, GridBattery, Resource
from gridflock.experiments.sweeps import run_sweep


class Mill(Resource):
    bought, taken = 5.0, 7.0

    def schedule_mw(self, day):
        return self.bought

    def power_mw(self, now):
        self.record("milling", tonnes=now.index, dear=self.day_ahead_price > 30, note="=1+1")
        return self.taken


@pytest.fixture(scope="module")
def milled(small, tmp_path_factory):
    simulation = Simulation(small, tmp_path_factory.mktemp("milled") / "run")
    Mill(simulation, name="<b>mill</b>", bus=3)
    Mill(simulation, name="dam", bus=8, bought=-4.0, taken=-3.0)
    return load_results(simulation.run().folder)


def test_a_resource_is_in_the_balance_of_its_own_bus(small, milled):
    plain = Simulation(small).run()
    assert milled.summary["audit"]["passed"]
    added = (milled.buses.set_index(["bus", "time"]).p_mw - plain.buses.set_index(["bus", "time"]).p_mw).groupby("bus")
    assert added.mean()[[3, 8, 9]].tolist() == pytest.approx([7, -3, 0], abs=0.2)
    assert milled.summary["load_mwh"] - plain.summary["load_mwh"] == pytest.approx(7 * 24)
    assert milled.summary["solar_mwh"] == pytest.approx(plain.summary["solar_mwh"])
    assert milled.summary["frequency_max_mhz"] < 2 * plain.summary["frequency_max_mhz"]  # it was dispatched around


def test_a_resource_pays_two_prices_and_its_share_of_the_services(milled, net_of):
    prices = milled.buses[milled.buses.bus == 3]
    assert net_of(milled, "<b>mill</b>", "day-ahead energy") == pytest.approx(-5 * prices.price_day_ahead.sum())
    assert net_of(milled, "<b>mill</b>", "real-time energy") == pytest.approx(-2 * prices.price_real_time.sum())
    share = net_of(milled, "<b>mill</b>", "uplift") / -net_of(milled, "iso", "uplift")
    assert share == pytest.approx(7 * 24 / (milled.summary["load_mwh"] - milled.summary["solar_mwh"]), rel=0.05)
    assert net_of(milled, "dam", "uplift") == 0


def test_its_own_table_is_saved_and_it_shows_in_the_report_and_the_viewer(milled):
    rows = milled.milling[milled.milling.agent == "dam"]
    assert rows.tonnes.tolist() == list(range(24))
    assert rows.dear.tolist() == (milled.buses.price_day_ahead[milled.buses.bus == 8] > 30).tolist()
    report = (milled.folder / "report.html").read_text("utf-8")
    assert "&lt;b&gt;mill" in report
    assert "<b>mill" not in report
    content = content_of(Window(milled))
    assert {agent["name"]: agent["role"] for agent in content["agents"]}["dam"] == "resource"
    assert [each["power_mw"][0] for each in content["resources"]] == [7, -3]
    assert any("Python added" in flag for flag in milled.summary["flags"])


def test_a_resource_bears_its_share_of_shed_load_and_is_dark_at_a_dead_bus(small):
    simulation = Simulation(small.with_values({"events": [{"kind": "line_trip", "branch": "7-8", "at_h": 12}]}))
    Mill(simulation, "smelter", 2, bought=900.0, taken=900.0)
    Mill(simulation, "islander", 7, bought=-2.0, taken=-2.0)
    results = simulation.run()
    assert results.summary["audit"]["passed"]
    power = results.resources.pivot(index="time", columns="resource", values="power_mw")
    assert power.smelter.max() < 800
    assert power.islander.tolist() == [-2] * 12 + [0] * 12


def test_a_resource_that_joins_late_and_leaves_early_still_owes_what_it_bought(small, net_of):
    simulation = Simulation(small.with_values({"time.days": 3}))
    for step in range(simulation.intervals):
        if step == 30:
            mill = Mill(simulation, "mill", 3)
        if step == 60:
            mill.remove()
        simulation.step()
    results = simulation.results
    assert results.summary["audit"]["passed"]
    assert results.resources.power_mw.tolist() == [7] * 30 + [0] * 12
    assert results.resources.day_ahead_mw.tolist() == [0] * 18 + [5] * 24
    assert [len(part) for part in results.parts("milling")] == [0, 18, 12]
    assert mill not in simulation.agents


def test_a_schedule_of_24_hours_follows_the_clock_on_a_short_day(small):
    class Shifts(Resource):
        def schedule_mw(self, day):
            return np.arange(24) / 10

    simulation = Simulation(small.with_values({"time.start": "2016-03-27"}))
    Shifts(simulation, "shifts", 3)
    rows = simulation.run().resources
    assert rows.power_mw.tolist() == rows.day_ahead_mw.tolist() == (rows.time.dt.hour / 10).tolist()


def test_a_generator_is_paid_on_its_offer_and_costs_the_system_its_true_cost(small, net_of):
    class Shy(Generator):
        def offer(self, day):
            return {"max_mw": 6, "cost_per_mwh": 12} if day.index < 1 else {"cost_per_mwh": 900}

    simulation = Simulation(small.with_values({"time.days": 2}))
    Shy(simulation, "shy", 4, max_mw=10, cost_per_mwh=10, regulation_cost_per_mwh=500)
    for _ in range(5):
        simulation.step()
    Generator(simulation, "late", 4, max_mw=8, cost_per_mwh=1, regulation_cost_per_mwh=500)
    results = simulation.run()
    assert results.summary["audit"]["passed"]
    shy, late = (results.generators[results.generators.generator == name] for name in ("shy", "late"))
    assert shy.setpoint_mw.tolist() == pytest.approx([6] * 24 + [0] * 24, abs=1e-3)
    assert shy.running_cost.sum() == pytest.approx(10 * shy.p_mw.sum())
    assert late.setpoint_mw.tolist() == pytest.approx([8] * 24, abs=1e-3)
    assert net_of(results, "late") > 8 * 24 * 10


def test_batteries_and_operators_can_sell_regulation(small, net_of):
    changes = {
        "ces.offer_unbooked": True,
        "ces.offer_regulation": True,
        "ces.kwh_per_member": 20,
        "ces.kw_per_member": 2,
    }
    simulation = Simulation(small.with_values(changes | {"households.participation": 0}))
    GridBattery(simulation, "flywheel", 3, capacity_mwh=4, discharge_mw=2, offer_regulation=True)
    GridBattery(simulation, "plain", 3, capacity_mwh=4, discharge_mw=2)
    results = simulation.run()
    assert results.summary["audit"]["passed"]
    scores = results.regulation.groupby("resource").score.mean()
    assert min(scores["flywheel"], scores["ces"]) > 0.8  # they answer a tick of 10 s late
    assert "plain" not in scores
    assert min(net_of(results, name, "regulation") for name in ("flywheel", "ces")) > 0
    assert results.ticks.fleet_response_mw.corr(results.ticks.fleet_request_mw.shift()) > 0.9


def test_phases_come_in_the_order_of_the_timeline_and_agents_in_their_declared_order(small):
    seen = []

    class Witness(Agent):
        def step(self):
            seen.append((self.name, "step"))

    class Early(Witness):
        phase_order = {"act": -5}  # noqa: RUF012

    phases = ["plan", "bid", "confirm", "act", "follow", "meter", "settle", "close_day", "close_run"]
    for phase in phases:
        setattr(Witness, phase, lambda self, *_, phase=phase: seen.append((self.name, phase)))
    simulation = Simulation(small)
    Witness(simulation, "first"), Early(simulation, "second")
    simulation.run()
    assert [phase for name, phase in seen if name == "first"] == phases[:3] * 2 + ["step", *phases[3:7]] * 24 + phases[
        7:
    ]
    assert [name for name, phase in seen if phase == "act"][:2] == ["second", "first"]
    assert [name for name, phase in seen if phase == "meter"][:2] == ["first", "second"]


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (lambda: math.nan, "power_mw returned nan"),
        (lambda: [1, 2], r"shape \(2,\)"),
        (lambda: None, "returned None"),
        (lambda: "5", "returned '5'"),
        (lambda: 5e6, "Is it in kW"),
        (lambda: 1 / 0, r"raised ZeroDivisionError: division by zero \(test_users_agents.py, line \d+\)"),
    ],
)
def test_a_bad_agent_stops_the_run_by_name_phase_and_time_and_the_days_before_stay(small, tmp_path, returned, cause):
    class Faulty(Resource):
        def power_mw(self, now):
            return returned() if now.index == 26 else 1.0

    simulation = Simulation(small.with_values({"time.days": 2}), tmp_path / "run")
    Faulty(simulation, "mill", 3)
    with pytest.raises(InputError, match=f"Agent 'mill', in the phase 'act' at 2016-04-21 02:00: .*{cause}"):
        simulation.run()
    assert len(load_results(tmp_path / "run", unfinished=True).resources) == 24
    assert len(simulation.results.system) == 26
    with pytest.raises(GridflockError, match="stopped in one"):
        simulation.step()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda run: Mill(run, "G1", 3), "'G1' is already the name"),
        (lambda run: Mill(run, "financier", 3), "already the name"),
        (lambda run: Mill(run, "", 3), "a name must be text"),
        (lambda run: Mill(run, "mill", 99), "no bus 99"),
        (lambda run: Mill(run, "mill", 3, boughtt=1), "no setting 'boughtt'. Choose from: bought, taken"),
        (lambda run: Generator(run, "unit", 3), "max_mw: Field required"),
        (lambda run: Generator(run, "unit", 3, max_mw=5, cost_per_mwh=math.nan), "cost_per_mwh is nan"),
        (lambda run: Generator(run, "unit", 3, max_mw=5, min_mw=6), "at least min_mw"),
        (lambda run: GridBattery(run, "store", 3, capacity_mwh=-1, discharge_mw=1), "capacity_mwh: -1 is out of range"),
    ],
)
def test_an_agent_that_cannot_join_leaves_the_run_as_it_was(small, make, cause):
    simulation = Simulation(small)
    before = len(simulation.agents)
    with pytest.raises(InputError, match=f"Agent .*, in the phase 'setup' at 2016-04-20 00:00: .*{cause}"):
        make(simulation)
    assert len(simulation.agents) == before


@pytest.mark.parametrize(
    ("base", "method", "body", "cause"),
    [
        (Resource, "schedule_mw", lambda self, day: [1.0] * 5, r"'bid'.*shape \(5,\)"),
        (Resource, "plan", lambda self, day: self.record("system", x=1), "no name of a built-in table"),
        (Resource, "plan", lambda self, day: self.record("../up", x=1), "cannot name its table"),
        (Resource, "plan", lambda self, day: [self.record("own", x=1), self.record("own", x="a")], "'x' differs"),
        (Resource, "plan", lambda self, day: self.pay("iso", "bribe", 1), "cannot pay 'iso'"),
        (Generator, "offer", lambda self, day: {"max_mw": 50}, "has only 5"),
        (Generator, "offer", lambda self, day: None, "must return a dictionary"),
        (GridBattery, "offer", lambda self, day: {"wear_per_mwh": math.nan}, "wear_per_mwh = nan"),
    ],
)
def test_bad_bids_records_and_payments_are_refused(small, base, method, body, cause):
    terms = {Generator: {"max_mw": 5}, GridBattery: {"capacity_mwh": 2, "discharge_mw": 1}}.get(base, {})
    simulation = Simulation(small)
    type("Odd", (base,), {method: body})(simulation, "odd", 3, **terms)
    with pytest.raises(InputError, match=f"Agent 'odd'.*{cause}"):
        simulation.step()


FILE = """
from gridflock.agents import Resource

class Kiln(Resource):
    mw = 1.0

    def power_mw(self, now):
        self.record("firing", heat=2 * self.mw)
        return self.mw
"""


@pytest.fixture
def with_kiln(small, tmp_path):
    (tmp_path / "agents.py").write_text(FILE)
    entry = {"file": tmp_path / "agents.py", "type": "Kiln", "name": "kiln", "bus": 3, "settings": {"mw": 2}}
    return small.with_values({"agents": [entry]})


def test_a_scenario_names_agents_and_its_saved_text_repeats_the_run(with_kiln, tmp_path, assert_same):
    first = Simulation(with_kiln, tmp_path / "first", report=False).run()
    assert first.resources.power_mw.tolist() == [2] * 24
    assert not any("Python added" in flag for flag in first.summary["flags"])
    assert_same(first, Simulation(tmp_path / "first", tmp_path / "second", report=False).run())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"agents[0].type": "Kilm"}, r"agents\[0\].type: .* defines no agent 'Kilm'. Did you mean 'Kiln'"),
        ({"agents[0].bus": None}, r"agents\[0\].bus: a Kiln stands at a bus"),
        ({"agents[0].name": "homes"}, r"agents\[0\]: Agent 'homes'.*already the name"),
        ({"agents[0].settings.kw": 1}, "no setting 'kw'"),
        ({"agents[1].bus": 1}, "the list has 1 entries"),
        ({"agents[0].file": None}, "without agents.0..file there is no agent 'Kiln'"),
    ],
)
def test_a_wrong_entry_is_refused(with_kiln, changes, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(with_kiln.with_values(changes))


@pytest.mark.slow
@pytest.mark.parametrize("on_dask", [False, True])
def test_a_sweep_varies_an_agents_setting_and_keeps_its_table(with_kiln, tmp_path, on_dask):
    def swept(**where):
        return run_sweep(
            with_kiln, {"agents[0].settings.mw": [1, 3]}, tmp_path / "out", seeds=1, keep=["firing"], **where
        )

    if on_dask:
        distributed = pytest.importorskip("distributed")
        with distributed.LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as c:
            sweep = swept(scheduler=c.scheduler_address)
    else:
        sweep = swept(workers=1)
    assert sweep.runs.load_mwh.diff().iloc[-1] == pytest.approx(2 * 24)
    assert sorted(set(sweep.table("firing").heat)) == [2, 6]


@pytest.mark.filterwarnings("ignore:tap_dependency_table")
def test_pandapower_finds_the_same_flow_with_a_resource(milled):
    buses = milled.buses[milled.buses.time == milled.buses.time.iloc[200]].set_index("bus")
    net = pandapower.networks.case14()
    net.load["in_service"] = net.gen["in_service"] = False
    net.ext_grid["vm_pu"] = buses.vm_pu[0]
    pandapower.create_loads(net, buses.index[1:], buses.p_mw[1:], buses.q_mvar[1:])
    pandapower.runpp(net, numba=False)
    assert net.res_bus.vm_pu.to_numpy() == pytest.approx(buses.vm_pu.to_numpy(), abs=1e-6)
