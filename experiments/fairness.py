"""How evenly does each weighting share the work among batteries, and how fast does it age them?"""

from typing import Annotated

import numpy as np
import pandas as pd
import typer

from gridflock.abm.report.style import legend, new_figure
from gridflock.agents import Fleet, split_request
from gridflock.agents.aggregator.fairness import fairness
from gridflock.agents.aggregator.split.request import WBS_WEIGHTINGS, Redistribution
from gridflock.agents.storage.ageing import cycle_depth
from gridflock.agents.storage.ageing.rainflow import Rainflow
from gridflock.common.arrays import Floats
from gridflock.common.streams import stream
from gridflock.experiments.cases.fleets.wbs_fleets import ups_fleet
from gridflock.experiments.support import options
from gridflock.experiments.support.market_data import recorded_signal
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.experiments.support.user_files import UserFiles

CASES: tuple[tuple[str, Redistribution], ...] = (("0.5 C", "ordered"), ("2 kW", "ordered"), ("2 kW", "proportional"))
MOST_ASKED = {"0.5 C": 0.5, "2 kW": 1.0}  # of the fleet's power
PUBLISHED = dict.fromkeys(WBS_WEIGHTINGS, "near 1") | {"soc": "lower"}
KEYS = ["power", "redistribution", "weighting"]


def study(
    out: StudyOutput,
    batteries: Annotated[int, typer.Option(metavar="N", min=2, max=1_000_000, help="Batteries in a fleet.")] = 100,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Random fleets to average over.")] = 10,
    requests: Annotated[int, typer.Option(metavar="N", min=1, help="Requests that each fleet meets.")] = 1000,
    agc_signal: options.AgcSignal = None,
    zone: options.Zone = None,
    read: options.Read = None,
) -> None:
    files = UserFiles(out, zone, None, read, agc_signal=agc_signal)
    if agc_signal is None:
        out.note("Requests: random, one an hour. The paper gives neither their distribution nor the power limits.")
        asked, dt_h = [stream(seed, "requests").uniform(-1, 1, requests) for seed in range(seeds)], 1.0
    else:
        signal = recorded_signal(files)
        asked, dt_h = [-np.resize(signal.hours, requests)] * seeds, signal.step_s / 3600  # a positive signal discharges
    out.note(f"{seeds} fleets of {batteries} batteries of 2 to 10 kWh meet {requests} requests of {3600 * dt_h:g} s.")
    out.note("Batteries of 0.5 C are asked for up to half of their power, and those of 2 kW for up to all of it.")
    runs = {}
    for power, redistribution in CASES:
        out.status(f"Splitting among batteries of {power}, {redistribution}")
        for weighting in WBS_WEIGHTINGS:
            for seed in range(seeds):
                fleet = _random_fleet(seed, batteries, power)
                requests_kw = asked[seed] * MOST_ASKED[power] * fleet.max_charge_kw.sum()
                history = _history(fleet, requests_kw, dt_h, weighting, redistribution)
                runs[power, redistribution, weighting, seed] = history
    means = pd.concat(runs, names=[*KEYS, "seed"]).groupby([*KEYS, "requests"], sort=False).mean().reset_index()
    end = means[means.requests == requests].drop(columns="requests")

    out.table("fairness", "After the last request", end.assign(published_jain=end.weighting.map(PUBLISHED)))
    _draw(out, means)
    _conclude(out, end[end.power == "0.5 C"].set_index("weighting"))


def _random_fleet(seed: int, size: int, power: str) -> Fleet:
    rng = stream(seed, "fleet")
    capacity_kwh, soc = rng.integers(2, 11, size).astype(float), rng.integers(1, 10, size) / 10
    return ups_fleet(capacity_kwh, 0.5 * capacity_kwh if power == "0.5 C" else 2.0, soc)


def _history(fleet: Fleet, requests_kw: Floats, dt_h: float, weighting: str, mode: Redistribution) -> pd.DataFrame:
    """Fairness and ageing after ever longer stretches."""
    cycles, marks = Rainflow(fleet.soc, cycle_depth.KNEES), set(np.geomspace(1, len(requests_kw), 25).round())
    rows = []
    for count, request_kw in enumerate(requests_kw, 1):
        fleet.step(split_request(fleet, request_kw, dt_h, weighting, mode), dt_h)
        cycles.add(fleet.soc)
        if count in marks:
            lost = 100 - 100 * cycle_depth.remaining(cycles.cycles(), by_mean_depth=True)
            indices = fairness(fleet.charged_kwh / fleet.capacity_kwh, fleet.discharged_kwh / fleet.capacity_kwh)
            rows.append(
                {"requests": count, **indices, "mean_fade_percent": lost.mean(), "worst_fade_percent": lost.max()}
            )
    return pd.DataFrame(rows)


def _draw(out: StudyOutput, means: pd.DataFrame) -> None:
    figure, panels = new_figure(1, len(CASES), sharey=True)
    for panel, (case, rows) in zip(panels, means.groupby(["power", "redistribution"], sort=False), strict=True):
        for weighting, curve in rows.groupby("weighting", sort=False):
            panel.semilogx(curve.requests, curve.jain_charge, label=weighting)
        panel.set_xlabel(f"requests ({', '.join(case)})")
    panels[0].set_ylabel("Jain's index of charging")
    legend(panels[0], 2)
    out.figure("fairness", "Fairness as the requests add up", figure)


def _conclude(out: StudyOutput, end: pd.DataFrame) -> None:
    jain, fade = end.jain_charge.sort_values(), end.mean_fade_percent
    out.finding(
        f"With power in proportion to capacity, `{jain.index[0]}` is the least fair: a Jain index of"
        f" {jain.iloc[0]:.3f}, against {jain.iloc[1]:.3f} for the next. The paper ranks `soc` last; it gives plots and"
        " no numbers."
    )
    out.finding(
        f"`{fade.idxmax()}` costs the most capacity, {fade.max():.3g} %, and `{fade.idxmin()}` the least,"
        f" {fade.min():.3g} %."
    )


if __name__ == "__main__":
    run_study(study)
