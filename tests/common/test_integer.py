"""The search, against SciPy's MILP solver on seeded problems of covering a load."""

import dataclasses
import itertools
import time

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from gridflock.common.errors import SolverError
from gridflock.common.optimisation.cuts import rounding_cuts
from gridflock.common.optimisation.integer import solve_integer
from gridflock.common.optimisation.linear import Effort, LimitError
from gridflock.common.optimisation.programme import InfeasibleError, Programme


def covering(seed, units=7, periods=3):
    """Groups of like units with a cost of being on, a shortage at a price, and a cost of each start."""
    rng, p = np.random.default_rng(seed), Programme()
    size, shape = rng.integers(10, 90, (units, 1)), (units, periods)
    on = p.variables(shape, upper=rng.integers(1, 3, (units, 1)), cost=size * rng.uniform(5, 9, shape), weight=size)
    mw, short = p.variables(shape, cost=rng.uniform(10, 30, (units, 1))), p.variables((periods,), upper=20, cost=90)
    load = rng.uniform(0.2, 0.9, periods) * size.sum()
    p.rows(shape, (1, mw), (-size, on), upper=0.0)
    p.rows((periods,), (1, mw), (1, short), lower=load, upper=load)
    p.rows((periods,), (size, on), (1, short), lower=load, knapsack=True)
    start = p.variables((units, periods - 1), cost=3.0 * size)
    p.rows(start.shape, (1, start), (-1, on[:, 1:]), (1, on[:, :-1]), lower=0.0)
    return p.matrices


def optimum(m):
    rows = LinearConstraint(
        coo_array((m.value, (m.row, m.column)), (len(m.row_lower), len(m.cost))), m.row_lower, m.row_upper
    )
    return milp(
        m.cost, constraints=rows, integrality=m.integer, bounds=Bounds(m.lower, m.upper), options={"mip_rel_gap": 0}
    )


def relaxed(m):
    return solve_integer(dataclasses.replace(m, weight=0 * m.weight), Effort(0.0, 1))


@pytest.mark.parametrize("most_nodes", [20_000, 10**9])
@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_optimum_and_proves_it(seed, most_nodes):
    found = solve_integer(m := covering(seed), Effort(1e-9, most_nodes))
    assert (found.cost, found.bound) == pytest.approx((optimum(m).fun,) * 2, rel=1e-6)
    assert m.objective(found.x) == pytest.approx(found.cost)


@pytest.mark.parametrize("seed", range(12))
def test_a_search_that_is_cut_short_still_has_a_true_bound(seed):
    found = solve_integer(m := covering(seed, 12, 4), Effort(1e-9, 1))
    assert found.bound - 1e-6 <= optimum(m).fun <= found.cost + 1e-6
    activity = m.activity(found.x)
    assert (activity > m.row_lower - 1e-6).all() and (activity < m.row_upper + 1e-6).all()
    assert found.x[m.integer] == pytest.approx(found.x[m.integer].round(), abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_a_cut_removes_the_relaxation_and_no_integer_solution(seed):
    x = relaxed(m := covering(seed, 5, 2)).x
    matrix, lower = rounding_cuts(m, x)
    assert (matrix @ x < lower - 1e-6).all()
    for row in m.knapsacks:
        columns, values = m.column[m.row == row], m.value[m.row == row]
        whole, cuts = m.integer[columns], np.flatnonzero(matrix[:, columns].getnnz(axis=1))
        for counts in itertools.product(*(range(int(most) + 1) for most in m.upper[columns[whole]])):
            point = np.zeros(len(x))
            point[columns[whole]] = counts
            least = max(m.row_lower[row] - values[whole] @ counts, 0.0)
            for short in (least, 20.0) if least <= 20 else ():
                point[columns[~whole]] = short
                assert ((matrix @ point)[cuts] >= lower[cuts] - 1e-6).all()


@pytest.mark.parametrize("seed", range(6))
def test_propagation_keeps_the_optimum(seed):
    m = covering(seed)
    held = m.integer & (np.random.default_rng(seed).random(len(m.cost)) < 0.6)
    x = optimum(m).x.round()
    m = dataclasses.replace(m, lower=np.where(held, x, m.lower), upper=np.where(held, x, m.upper))
    assert optimum(m.propagated()).fun == pytest.approx(optimum(m).fun)
    assert (m.propagated().lower == m.propagated().upper).sum() > (m.lower == m.upper).sum()


def test_a_relaxation_is_priced_at_its_marginal_unit():
    p, rank = Programme(), np.arange(400.0)
    on, mw = p.variables((400,), upper=1.0, cost=1.0), p.variables((400,), cost=rank)
    p.rows((400,), (1, mw), (-1, on), upper=0.0)
    balance = p.rows((1,), lower=99.5, upper=99.5)
    p.add(balance, 1, mw)
    solved = relaxed(p.matrices)
    assert solved.cost == pytest.approx(99.5 + sum(range(99)) + 99 / 2)
    assert solved.duals[balance] == pytest.approx([1 + 99])  # the hundredth unit's cost of being on, and of its energy


def test_no_time_left_is_a_clear_error():
    with pytest.raises(LimitError, match="time limit"):
        solve_integer(covering(0, 60, 12), Effort(1e-4, 1000, deadline=time.monotonic()))


def test_an_unbounded_programme_is_an_error():
    p = Programme()
    x = p.variables((2,), cost=-1.0)
    p.rows((1,), (1, x[:1]), (-1, x[1:]), upper=1.0)
    with pytest.raises(SolverError, match=r"(?i)unbounded"):
        relaxed(p.matrices)


def test_a_programme_with_only_fractional_solutions_is_infeasible():
    p = Programme()
    p.add(p.rows((1,), lower=3.0, upper=3.0), 2.0, p.variables((3,), upper=1.0, cost=1.0, weight=1.0))
    with pytest.raises(InfeasibleError):
        solve_integer(p.matrices, Effort(1e-4, 1000))


def test_the_first_solution_uses_a_unit_that_the_relaxation_leaves_off():
    """A tenth of the large unit covers the load. All of it costs 100, the shortage 300, and the small unit 15."""
    p = Programme()
    on = p.variables((2, 1), upper=1.0, cost=np.array([[100.0], [15.0]]), weight=1.0)
    p.rows((1,), (np.array([[100.0], [10.0]]), on), (1, p.variables((1,), cost=30.0)), lower=10.0)
    assert solve_integer(p.matrices, Effort(10.0, 1)).cost == pytest.approx(15.0)
