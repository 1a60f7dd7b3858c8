"""Who gains under each offer to homes, as more of them take part?

It runs the homes of `vpp` under capacity pay, energy pay and the market alone, with net billing and net metering.
Each is set beside the same year with no programme and nobody enrolled.
"""

from typing import Annotated

import pandas as pd
import typer
from matplotlib.figure import Figure

from gridflock.abm import Scenario
from gridflock.abm.event_days import event_days
from gridflock.abm.report.style import INK, LINE_COLOURS, new_figure
from gridflock.agents.retailer.tariff import METERINGS
from gridflock.experiments.cases import offers
from gridflock.experiments.cases.offers import gains_or_pays
from gridflock.experiments.commands.sweep import WorkersOption
from gridflock.experiments.support import options
from gridflock.experiments.support.scenarios import SetOption
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.experiments.sweeps.runner import check_engine
from gridflock.experiments.sweeps.sampling.design import Sampling

# PG&E and Tesla paid 2 for each kWh in an emergency. The number and hours of the events are our assumption.
EMERGENCIES = {"name": "emergencies", "hours": [16, 17, 18, 19, 20], "events": 10, "price_per_kwh": 2.0}
QUICK = {"time.step_minutes": 60, "time.tick_seconds": 10, "households.policy": "mpc"}
PANELS = {
    "owner_gain": "an owner",
    "aggregator": "the aggregator",
    "customers": "other customers",
    "system": "the system",
}
_ALSO_SHOWN = "owner_gain_before_guarantee", "saving_alone", "cost_shift", "capacity", "ratepayer_test", "resource_test"


def study(
    out: StudyOutput,
    scenario: Annotated[
        str, typer.Option(metavar="NAME", help="Its programmes are the capacity pay, or else those of vpp.")
    ] = "vpp",
    rates: options.Rates = "0.25,1",
    sample_days: Annotated[int, typer.Option(metavar="N", help="Days from which the year is estimated.")] = 22,
    changes: SetOption = None,
    workers: WorkersOption = None,
    runs: offers.RunsOption = None,
    capacity_cost: offers.CapacityCostOption = offers.CAPACITY_COST,
) -> None:
    check_engine(workers, None)
    settings = QUICK | options.settings(changes, {offers.RATE: "--rates"})
    base, shares = Scenario.load(scenario, settings), options.participation_rates(rates)
    offers.refuse_unfit(base)
    if not base.demand_response:
        base = base.with_values({"demand_response": Scenario.load("vpp").model_dump()["demand_response"]})
    programmes = {"capacity pay": base.model_dump()["demand_response"], "energy pay": [EMERGENCIES], "market alone": []}
    meterings = [base.tariff.metering] if "tariff.metering" in settings else METERINGS
    scenarios = {
        (metering, offer, rate): base.with_values(
            {"tariff.metering": metering, "demand_response": terms, offers.RATE: rate}
        )
        for metering in meterings
        for offer, terms in programmes.items()
        for rate in shares
    }
    events = (*event_days(base.with_values({"demand_response": [EMERGENCIES]})), *event_days(base))
    sampling = Sampling.of(base).model_copy(update={"event_days": events})
    days = sampling.draw(sample_days)
    firm_mw = dict.fromkeys(scenarios, 0.0)
    for metering, offer, rate in scenarios:
        if capacity_cost and rate == shares[-1]:
            out.status(f"Finding the firm capacity under {offer} and {metering.replace('-', ' ')}.")
            gains = offers.firm_mw(scenarios[metering, offer, rate], shares[1:])
            firm_mw |= {(metering, offer, share): mw for share, mw in zip(shares[1:], gains, strict=True)}
    years, jackknife = offers.run_years(scenarios, sampling, days, workers, runs)
    found = pd.concat(
        {
            key: offers.effects(year, years[*key[:2], 0.0], jackknife, 1000 * firm_mw[key] * capacity_cost)
            for key, year in years.items()
            if key[2]
        },
        names=["metering", "offer", "participation", "figure"],
    )
    money = base.tariff.currency
    for (metering, offer), rows in found.xs(shares[-1], level="participation").groupby(level=[0, 1], sort=False):
        row = rows.droplevel([0, 1]).loc
        out.finding(
            f"Under {offer} and {metering.replace('-', ' ')}, with {shares[-1]:.0%} enrolled, an owner"
            f" {gains_or_pays(row['owner_gain'])} {money} a year. The aggregator"
            f" {gains_or_pays(row['aggregator'], pays='loses')}. The other customers"
            f" {gains_or_pays(row['customers'], 'gain', 'pay')}. The system"
            f" {gains_or_pays(row['system'], 'saves', 'loses')}."
            + (
                f" With the {firm_mw[metering, offer, shares[-1]]:z,.1f} MW of firm capacity that enrolment adds, the"
                f" other customers {gains_or_pays(row['ratepayer_test'], 'gain', 'pay')}."
            )
            * bool(capacity_cost)
        )
    out.note(f"The scenario is {scenario}.{options.in_words(settings)}")
    out.note(
        f"We assume that firm capacity is worth {capacity_cost:g} {money} a kW and year. The figure leaves it out."
        if capacity_cost
        else "Avoided capacity is left out."
    )
    for note in offers.method(sampling, days, list(years.values())):
        out.note(note)
    out.figure("offers", "Who gains", _figure(found, money), "A year's gain against no programme, with 95 % intervals.")
    shown = found[found.index.isin([*PANELS, *_ALSO_SHOWN], level="figure")]
    out.table("effects", "The numbers", shown.round(1).reset_index())


def _figure(found: pd.DataFrame, money: str) -> Figure:
    figure, panels = new_figure(rows=2, columns=2, height=6)
    colours = dict(zip(found.index.unique("offer"), LINE_COLOURS, strict=False))
    for panel, (name, title) in zip(panels.flat, PANELS.items(), strict=True):
        scale, unit = (1, money) if name == "owner_gain" else (1000, f"thousand {money}")
        lines = found.xs(name, level="figure").groupby(level=[0, 1], sort=False)
        for number, ((metering, offer), rows) in enumerate(lines):
            percent = (
                100 * rows.index.get_level_values("participation") + number - lines.ngroups / 2 + 0.5
            )  # side by side
            style = {
                "color": colours[offer],
                "linestyle": "-" if metering == METERINGS[0] else ":",
                "marker": "o",
                "markersize": 3,
            }
            label = f"{offer}, {metering.replace('-', ' ')}" if name == "owner_gain" else None
            panel.errorbar(percent, rows.value / scale, rows.error / scale, label=label, elinewidth=0.7, **style)
        panel.axhline(0, color=INK, linewidth=0.8)
        panel.set(title=title, xlabel="owners who enrol, %", ylabel=f"{unit} a year")
    figure.legend(loc="outside upper left", ncols=2, frameon=False, fontsize=9)
    return figure


if __name__ == "__main__":
    run_study(study)
