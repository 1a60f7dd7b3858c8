"""`tests/examples/sweep-format-1` was written in format 1. It must open in every release, so never make it anew."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from gridflock.abm import InputError, Scenario
from gridflock.experiments.sweeps import load_sweep, run_sweep

STORED = Path(__file__).parents[2] / "examples" / "sweep-format-1"


def test_a_sweep_of_format_1_opens_whole():
    sweep, written = load_sweep(STORED), pd.read_csv(STORED / "runs.csv").dropna(axis=1, how="all")
    pd.testing.assert_frame_equal(sweep.runs[list(written)], written)
    assert sweep.effects.query("figure == 'system_cost'").effect.iloc[1] == pytest.approx(written.system_cost.diff()[1])


def test_a_sweep_of_format_1_splits_its_effect_by_cause_alone():
    splits = load_sweep(STORED).splits.query("verdict != 'baseline'").set_index("part")
    assert set(splits.split) == {"cost"}
    assert splits.effect.drop("total").sum() == pytest.approx(splits.effect.total)


@pytest.mark.usefixtures("no_report")
def test_a_sweep_of_format_1_can_be_extended(engine, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "sweep")
    run_sweep(Scenario.load(folder), {"households.participation": [0, 0.5, 1]}, folder, seeds=1)
    assert engine.ran == [(1, 0)]


def models_run(engine):
    seen = []
    engine.instead = lambda scenario: seen.append(scenario.households.ups.ageing.model)
    return seen


@pytest.mark.usefixtures("no_report")
def test_the_command_that_made_a_sweep_of_format_1_extends_it_with_its_own_ageing_model(engine, tmp_path):
    folder, seen = shutil.copytree(STORED, tmp_path / "sweep"), models_run(engine)
    made = Scenario.load("ieee14", {"time.step_minutes": 60, "time.tick_seconds": 10, "households.count": 100})
    made = made.with_values({"market.gap": 0.01})
    with pytest.raises(InputError, match=r"ups\.ageing\.model was millner and is now lfp"):
        run_sweep(made.with_values({"households.ups.ageing.model": "lfp"}), {"households.participation": [1]}, folder)
    run_sweep(made, {"households.participation": [0, 0.5, 1]}, folder, seeds=1)
    assert seen == ["millner"]


@pytest.mark.usefixtures("no_report")
def test_the_ageing_model_follows_a_varied_technology_also_when_the_sweep_is_extended(engine, tiny, tmp_path):
    seen, key = models_run(engine), "households.ups.technology"
    run_sweep(tiny, {key: ["li_ion"]}, tmp_path, seeds=1)
    run_sweep(Scenario.load(tmp_path), {key: ["lead_acid", "li_ion"]}, tmp_path, seeds=1)
    run_sweep(tiny, {key: ["lead_acid", "nas"]}, tmp_path, seeds=1)
    assert seen == ["lfp", "lead-acid", "lfp"]
