import numpy as np
import pandas as pd
import pytest

from gridflock.abm import InputError, Scenario
from gridflock.abm.scenario.unused import refuse_unused
from gridflock.experiments import sensitivity
from gridflock.experiments.cases.assumptions import STATED, Factor, Screening
from gridflock.experiments.support.study import run_study

pytest.importorskip("SALib")


def test_a_linear_models_moves_over_each_range_are_found():
    factors = [Factor.parse(text) for text in ("a=0:3", "b+c=10:40", "d=x,y", "e=0:1")]
    screening = Screening(factors, 6, seed=0)
    outputs = [2 * at["a"] - at["c"] + 7 * (at["d"] == "y") for _, at in screening.points]
    ranking = screening.ranking(np.array(outputs, dtype=float))
    assert ranking.assumption.tolist() == ["b+c", "d", "a", "e"]
    assert ranking.mu.tolist() == pytest.approx([-30, 7, 6, 0])
    assert screening.points == Screening(factors, 6, seed=0).points


def test_every_stated_assumption_applies_over_its_whole_range():
    for name, text in STATED.items():
        for position in (0, 1):
            refuse_unused(Scenario().with_values(Factor.parse(text, name).at(position)))


@pytest.mark.parametrize("text", ["market.gap", "market.gap=1", "market.gap=2:1", "a=1,2,3,4,5", "a=0:1:0.5"])
def test_a_factor_needs_a_range_or_a_few_choices(text):
    with pytest.raises(InputError, match="KEY=LOW:HIGH"):
        Factor.parse(text)


@pytest.mark.slow
def test_the_study_ranks_a_key_that_matters_above_one_that_cannot(tmp_path):
    small = ["households.count=40", "time.step_minutes=60", "time.tick_seconds=10", "market.gap=0.02"]
    factors = ["aggregator.owner_years=2:8", "grid.regulation_cost_scale=0.5:2"]
    arguments = [*(f"--set={each}" for each in small), *(f"--factor={each}" for each in factors)]
    with pytest.raises(SystemExit, match="0"):
        run_study(sensitivity.study, [*arguments, "--trajectories=2", "--workers=1", f"--out={tmp_path}"])
    ranking = pd.read_csv(tmp_path / "ranking.csv")
    assert ranking.assumption.tolist() == ["grid.regulation_cost_scale", "aggregator.owner_years"]
    assert ranking.mu[0] < 0 == ranking.mu_star[1]
