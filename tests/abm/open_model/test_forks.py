import copy
import pickle
import shutil
import subprocess
import sys

import pytest

from gridflock.abm import InputError, Simulation, load_results
from gridflock.agents import Resource

BUSY = {
    "time.days": 2,
    "aggregators": [{"weighting": "hiems", "command_delay_s": 30}, {"bidding": "arbitrage", "offline_share": 0.2}],
    "households.policy": "mpc",
    "households.adoption.review_share": 0.5,
    "households.feeder.case": "low_voltage",
    "households.outages.per_day": 1,
    "households.solar_battery.ageing.model": "cycle-depth",
    "frequency.support.droop": 0.05,
    "ces.offer_unbooked": True,
    "batteries": [{"capacity_mwh": 5, "discharge_mw": 2, "offer_regulation": True}],
    "events": [{"kind": "line_trip", "branch": "2-4", "at_h": 3, "duration_h": 4}],
}


class Gambler(Resource):
    def power_mw(self, now):
        self.record("bets", stake=(stake := self.rng.uniform(0, 3) + self.random.random()))
        return stake


def stepped(simulation, steps):
    for _ in range(steps):
        simulation.step()
    return simulation


@pytest.mark.parametrize("changes", [{"time.days": 2}, pytest.param(BUSY, marks=pytest.mark.slow)])
def test_copies_made_at_any_step_end_exactly_as_the_original(small, changes, assert_same):
    simulation, twins = Simulation(small.with_values(changes)), []
    Gambler(simulation, "gambler", 3)
    for steps, make in ((0, copy.deepcopy), (5, Simulation.fork), (19, lambda run: pickle.loads(pickle.dumps(run)))):
        twins.append(make(stepped(simulation, steps)))
    twins.append(stepped(twins[1].fork(), 30).fork())
    results = simulation.run()
    for twin in twins:
        assert_same(twin.run(), results)
        assert type(twin.agent("gambler")) is Gambler
        assert twin.steps == twin.intervals
    assert_same(simulation.fork().results, results)


@pytest.mark.parametrize(
    "change", [lambda twin: twin.add_event("unit_trip", unit="G1"), lambda twin: Gambler(twin, "gambler", 3)]
)
def test_a_changed_fork_differs_from_then_on_and_the_original_does_not(small, change, assert_same):
    simulation = stepped(Simulation(small), 10)
    change(twin := simulation.fork())
    theirs, ours = twin.run(), simulation.run()
    assert_same(ours, Simulation(small).run())
    assert (theirs.system.generation_mw != ours.system.generation_mw).tolist() == [False] * 10 + [True] * 14
    assert theirs.summary["audit"]["passed"]


def test_an_added_event_is_in_the_scenario_and_cannot_be_past(small, assert_same):
    simulation = stepped(Simulation(small), 10)
    with pytest.raises(InputError, match="9 is past"):
        simulation.add_event("load_step", bus=3, mw=5, at_h=9)
    simulation.add_event("load_step", bus=3, mw=5, at_h=11.5)
    results = simulation.run()
    assert_same(results, Simulation(results.scenario).run())


def test_a_fork_neither_writes_into_the_originals_folder_nor_needs_it(small, tmp_path, assert_same):
    def files():
        return {path: path.read_bytes() for path in (tmp_path / "run").rglob("*") if path.is_file()}

    simulation = stepped(Simulation(small.with_values({"time.days": 3}), tmp_path / "run", report=False), 30)
    before, kept, written, late = files(), simulation.fork(), simulation.fork(tmp_path / "twin"), simulation.fork()
    kept.add_event("load_step", bus=3, mw=5)
    assert (kept.run().folder, written.run().folder) == (None, tmp_path / "twin")
    assert files() == before
    assert_same(load_results(tmp_path / "twin"), simulation.run())
    shutil.rmtree(tmp_path / "run")
    assert_same(late.run(), load_results(tmp_path / "twin"))


@pytest.mark.slow
def test_a_pickle_with_a_users_files_goes_on_in_another_process(small, tmp_path):
    (tmp_path / "own.py").write_text(
        "from gridflock.agents import Resource\n"
        "class Kiln(Resource):\n    def power_mw(self, now): return now.index % 3\n"
        "def even(fleet, charging): return fleet.capacity_kwh\n"
    )
    own = {"aggregator.weighting": "even", "aggregator.weighting_file": tmp_path / "own.py"}
    own["agents"] = [{"file": tmp_path / "own.py", "type": "Kiln", "bus": 3}]
    simulation = stepped(Simulation(small.with_values(own)), 7)
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).run().summary['system_cost'])"
    done = subprocess.run(
        [sys.executable, "-c", program], input=pickle.dumps(simulation), capture_output=True, check=True
    )
    assert float(done.stdout) == simulation.run().summary["system_cost"]
