import numpy as np
import pytest

from gridflock.common.optimisation import integer
from gridflock.common.optimisation.integer import Effort, solve_integer
from gridflock.common.optimisation.linear import solve_linear
from gridflock.common.optimisation.programme import Programme

EFFORT = Effort(gap=1e-3, most_nodes=1000, patient=False)


def supply(most_of_first):
    """400 units of 1 MW, each dearer than the last, for a load of 99.5 MW."""
    programme, rank = Programme(), np.arange(400.0)
    on, mw = programme.variables((400,), upper=1.0, cost=1.0, integer=True), programme.variables((400,), cost=rank)
    programme.rows((400,), (1, mw), (-1, on), upper=0.0)
    programme.add(programme.rows((1,), lower=99.5, upper=99.5), 1, mw)
    programme.rows((1,), (1, mw[:1]), upper=most_of_first)
    return programme.matrices


@pytest.mark.parametrize(("most", "cost", "searches"), [(0.99, 5001.49, False), (0.0, 5100.0, True)])
def test_a_new_limit_starts_the_search_again_only_if_the_old_units_will_not_do(most, cost, searches, monkeypatch):
    looser, dives, dive = supply(1.0), [], integer.search_briefly
    solved = solve_integer(looser, EFFORT)
    assert solved.cost == pytest.approx(100 + sum(range(99)) + 99 / 2)
    monkeypatch.setattr(integer, "search_briefly", lambda *arguments: dives.append(1) or dive(*arguments))
    assert solve_integer(supply(most), EFFORT, (looser, solved)).cost == pytest.approx(cost, rel=EFFORT.gap)
    assert bool(dives) == searches


def test_a_relaxation_is_priced_at_its_marginal_unit():
    solved = solve_linear(supply(1.0))
    assert solved.cost == pytest.approx(99.5 + sum(range(99)) + 99 / 2)
    assert solved.duals[-2] == pytest.approx(1 + 99)  # the hundredth unit's cost of being on, and of its energy


def test_a_very_large_search_stays_near_the_relaxation_and_gives_its_bound(monkeypatch):
    monkeypatch.setattr(integer, "_SMALL_INTEGERS", 10)
    solved = solve_integer(supply(1.0), EFFORT)
    assert (solved.cost, solved.bound) == pytest.approx((5000.5, 5000.0))
