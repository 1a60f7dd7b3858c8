import shutil
from pathlib import Path

import pytest

from gridflock.abm import Scenario

TINY = Path(__file__).parents[2] / "examples" / "tiny_system"
SMALL = {"time.step_minutes": 60, "time.tick_seconds": 10, "households.count": 20, "market.lookahead_h": 2}


@pytest.fixture(scope="session")
def hourly():
    return Scenario().with_values(SMALL | {"grid.case": "ieee14", "time.start": "2016-04-20", "market.gap": 0.005})


@pytest.fixture(scope="session")
def tiny():
    """Four buses in two areas, with a DC line beside a weak tie."""
    return Scenario().with_values(SMALL | {"grid.case": TINY, "time.start": "2020-07-01"})


@pytest.fixture
def folder(tmp_path):
    """A copy of the tiny system, to spoil."""
    return shutil.copytree(TINY, tmp_path / "system")
