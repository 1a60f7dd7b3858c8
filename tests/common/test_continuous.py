from pathlib import Path

import numpy as np
import pytest

from gridflock.common.errors import SolverError
from gridflock.common.optimisation import continuous
from gridflock.common.optimisation.continuous import solve_continuous
from gridflock.common.optimisation.programme import Matrices


def test_a_gap_that_vanishes_by_chance_does_not_end_the_solve():
    """A dispatch of the 30-bus case, on which PIQP 0.6 stops 0.005 above the optimum, with a price that is 0.1 off."""
    with np.load(Path(__file__).parents[1] / "examples" / "chance-gap.npz") as arrays:
        matrices = Matrices(**{name.replace("integer", "weight"): values for name, values in arrays.items()})
    usual, exact = (solve_continuous(matrices, 1.1481502907245604, tolerance) for tolerance in (1e-7, 1e-10))
    assert usual.cost == pytest.approx(exact.cost, abs=5e-4)
    activity = matrices.activity(usual.x)
    room = np.minimum(activity - matrices.row_lower, matrices.row_upper - activity)
    assert np.abs(usual.duals[room > 0.02]).max() < 1e-3


def test_a_linear_programme_that_both_interior_point_methods_give_up_is_still_solved(monkeypatch):
    """Units of 100 MW at 10 and at 50 meet a load of 120."""

    def give_up(*_):
        raise SolverError("DualInfeasible")

    monkeypatch.setattr(continuous, "_by_piqp", lambda *_: None)
    monkeypatch.setattr(continuous, "_by_clarabel", give_up)
    none, load = np.zeros(2), np.array([120.0])
    variables = {"cost": np.array([10.0, 50.0]), "square": none, "lower": none, "upper": none + 100, "weight": none}
    entries = {"row": np.array([0, 0]), "column": np.array([0, 1]), "value": none + 1}
    solution = solve_continuous(Matrices(**variables, **entries, row_lower=load, row_upper=load, constant=0.0))
    assert (solution.cost, *solution.x, *solution.duals) == pytest.approx((2000, 100, 20, 50))
