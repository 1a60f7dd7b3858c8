import pytest

from gridflock.abm import Scenario
from gridflock.abm.inputs.unit_costs import with_scaled_costs
from gridflock.grids.units import Unit

UNITS = (
    Unit(name="base", max_mw=100, cost_per_mwh=5, no_load_cost_per_h=500, regulation_cost_per_mwh=12),
    Unit(name="peak", max_mw=100, cost_points=((0, 0), (100, 4000))),
    Unit(name="free", max_mw=500),
)


@pytest.mark.parametrize(("spread", "costs"), [(0, [20, 20, 0]), (1, [10, 40, 0]), (2, [5, 80, 0])])
def test_the_merit_order_turns_about_its_geometric_mean(spread, costs):
    units = with_scaled_costs(UNITS, Scenario(grid={"cost_spread": spread, "regulation_cost_scale": 0.5}).grid)
    assert [unit.full_load_cost_per_mwh for unit in units] == pytest.approx(costs)
    assert units[0].regulation_cost_per_mwh == 6
