import pandas as pd
import pytest

from gridflock.experiments.sweeps import runner
from gridflock.experiments.sweeps.running.job import Outcome


@pytest.fixture(scope="session")
def tiny(quick):
    """A real run in about a second."""
    return quick.with_values(
        {"time.step_minutes": 60, "households.count": 100, "market.gap": 0.01, "market.lookahead_h": 0}
    )


@pytest.fixture(scope="session")
def write_load():
    """Writes a file of the system's load in April 2016."""

    def write(path, night=60):
        hours = pd.date_range("2016-04-01", "2016-05-01", freq="h", tz="UTC")
        rows = [f"{hour.isoformat()},{80 if 6 <= hour.hour < 20 else night}" for hour in hours]
        path.write_text("\n".join(["time,load_mw", *rows]) + "\n")
        return path

    return write


class MadeUpEngine:
    """Answers at once, with a cost of 1000 + 100·seed − (50 + seed)·participation − 7·ces_share."""

    workers = 1

    def __init__(self):
        self.ran, self.instead = [], lambda scenario: None

    def outcomes(self, jobs, contents):
        for job in jobs:
            seed, homes = job.scenario.seed, job.scenario.households
            self.ran.append((homes.participation, seed))
            summary = {
                "system_cost": 1000 + 100 * seed - (50 + seed) * homes.participation - 7 * homes.ces_share,
                "fleet_regulation_score": 0.9 if homes.participation else None,
                "solver_gap": 0.001,
                "flags": [],
                "parts": {},
            }
            yield job, self.instead(job.scenario) or Outcome("ok", summary=summary, seconds=60)

    def close(self):
        pass


@pytest.fixture
def engine(monkeypatch):
    """For tests of the bookkeeping around the runs."""
    made_up = MadeUpEngine()
    monkeypatch.setattr(runner, "LocalEngine", lambda workers: made_up)
    return made_up


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(runner, "render_report", lambda sweep: "")
