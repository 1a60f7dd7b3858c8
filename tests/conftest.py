import os
from pathlib import Path

# Tests run side by side, so each keeps to one thread.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

pytest_plugins = ["browsers"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of other publishers' files, which are not part of the project."""
    folder = os.environ.get("GRIDFLOCK_DATA")
    if not folder:
        pytest.skip("GRIDFLOCK_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def quick():
    """A small scenario that still has every kind of agent. Change it with `with_values`."""
    from gridflock.abm import Scenario

    return Scenario(
        time={"start": "2016-04-20", "tick_seconds": 10},
        grid={"case": "ieee14"},
        households={"count": 200},
        market={"gap": 0.005, "lookahead_h": 2},
    )


@pytest.fixture(scope="session")
def quick_run(quick):
    """The results of `quick`, in memory. Do not change its tables."""
    from gridflock.abm import Simulation

    return Simulation(quick).run()
