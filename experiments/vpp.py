"""What does a virtual power plant bring its owners in a year, and who pays for it?

It runs the scenario `vpp` with and without enrolment, on sampled days of every season and of its events.
"""

import datetime
from typing import Annotated

import pandas as pd
import typer

from gridflock.abm import Scenario, Simulation
from gridflock.abm.report.bars import split_chart
from gridflock.abm.results.incidence import TOTAL_PART
from gridflock.abm.viewer.page import VIEWER_FILE, replay_page
from gridflock.common.arrays import ratio
from gridflock.common.writing import write_atomically
from gridflock.experiments.cases import offers
from gridflock.experiments.cases.offers import gains_or_pays, plus_minus
from gridflock.experiments.commands.sweep import WorkersOption
from gridflock.experiments.support import options
from gridflock.experiments.support.console import announcing_compilation
from gridflock.experiments.support.scenarios import SetOption
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.experiments.sweeps.runner import check_engine
from gridflock.experiments.sweeps.sampling.design import Sampling

_VIEWED = {"time.with_ticks": True, "output.detail": "full"}
PARTIES = {
    "owners": "battery owners",
    "aggregator": "aggregator",
    "customers": "other customers",
    "system": TOTAL_PART,
}
TESTS = {
    "owners": "participant test: the owners' pay, less their higher bills and wear",
    "avoided_costs": "avoided energy and services, less what the market paid the fleet",
    "capacity": "avoided capacity",
    "event_pay": "pay for events",
    "lost_revenue": "revenue lost on the owners' bills",
    "ratepayer_test": "ratepayer impact test: the two avoided costs, less the pay and the lost revenue",
    "resource_test": "total resource cost test: the system's saving after wear, plus avoided capacity",
    "resource_test_new": "the same, less the batteries' annuity, as if they were bought for this alone",
}


def study(
    out: StudyOutput,
    scenario: Annotated[str, typer.Option(metavar="NAME", help="A TOML file or a built-in scenario.")] = "vpp",
    sample_days: Annotated[int, typer.Option(metavar="N", help="Days from which the year is estimated.")] = 20,
    capacity_cost: offers.CapacityCostOption = offers.CAPACITY_COST,
    changes: SetOption = None,
    workers: WorkersOption = None,
    runs: offers.RunsOption = None,
) -> None:
    check_engine(workers, None)
    offer = Scenario.load(scenario, settings := options.settings(changes, {}))
    offers.refuse_unfit(offer)
    sampling = Sampling.of(offer)
    days = sampling.draw(sample_days)
    firm_mw = 0.0
    if capacity_cost:
        out.status("Finding the fleet's firm capacity.")
        (firm_mw,) = offers.firm_mw(offer, [offer.households.participation])
    _event_day(out, offer, sampling, days)
    out.status(f"Simulating {len(days)} days of the year, with and without enrolment.")
    years, jackknife = offers.run_years(
        {1: offer, 0: offer.with_values({offers.RATE: 0})}, sampling, days, workers, runs
    )
    found = offers.effects(years[1], years[0], jackknife, 1000 * firm_mw * capacity_cost)
    homes, money = years[1].homes, offer.tariff.currency
    _findings(out, found, money, float(homes.homes[homes.role == "participant"].sum()))
    out.note(f"The scenario is {scenario}, with {homes.homes.sum():,.0f} homes.{options.in_words(settings)}")
    for note in offers.method(sampling, days, list(years.values())):
        out.note(note)
    in_events_mw = float(ratio(years[1].totals.event_mwh[0], years[1].totals.event_hours[0]))
    out.note(
        f"The fleet gives {in_events_mw:.1f} MW in an event. Enrolling it adds about {firm_mw:.1f} MW of firm capacity,"
        " which counts only what it can give when the system is short. 'gridflock adequacy' measures that more closely."
        f" We assume that it is worth {capacity_cost:g} {money} a kW and year."
        if capacity_cost
        else "Avoided capacity is left out."
    )
    _tables(out, found, money)
    out.keep(figures=found.rename_axis("figure").reset_index(), firm_mw=firm_mw, in_events_mw=in_events_mw)


def _event_day(out: StudyOutput, offer: Scenario, sampling: Sampling, days: list[datetime.date]) -> None:
    """It comes first, so that the inner loops are compiled once and not by every worker."""
    day = next((day for events in sampling.event_days for day in days if day in events), days[0])
    out.status(f"Simulating {day} for the viewer.")
    with announcing_compilation():
        results = Simulation(offers.sampled_scenario(sampling, offer, day).with_values(_VIEWED)).run()
    out.folder.mkdir(parents=True, exist_ok=True)
    write_atomically(out.folder / VIEWER_FILE, replay_page(results, results.scenario.time.days, 1))
    what = "a day with an event" if results.summary["event_hours"] else "a day"
    out.link(f"Step through {what}: {day:%A %d %B %Y}", VIEWER_FILE)


def _findings(out: StudyOutput, found: pd.DataFrame, money: str, owners: float) -> None:
    row, value = found.loc, found.value
    out.finding(
        f"Each of {owners:,.0f} owners {gains_or_pays(row['owner_gain'])} {money} a year by enrolling, on average,"
        " after wear and the change in its bill. Before any guarantee that is"
        f" {plus_minus(row['owner_gain_before_guarantee'], True)}, and"
        f" {value.least_owner_gain_before_guarantee:+,.0f} for the owner who does worst."
    )
    out.finding(f"The aggregator {gains_or_pays(row['aggregator'], pays='loses')}. Its own running costs are left out.")
    verdict = (
        "saves them more than it costs them" if value.ratepayer_test >= 0 else "costs them more than it saves them"
    )
    out.finding(
        f"The other customers {gains_or_pays(row['customers'], 'gain', 'pay')}. With the capacity that the fleet"
        f" avoids, they {gains_or_pays(row['ratepayer_test'], 'gain', 'pay')}. So the offer"
        f" {'perhaps ' * bool(abs(value.ratepayer_test) < found.error.ratepayer_test)}{verdict}."
    )
    out.finding(
        "The fleet also moves the market's prices, which shifts money between customers and generators and differs"
        " widely by day. With that, and without capacity, the other customers"
        f" {gains_or_pays(row['customers_at_market_prices'], 'gain', 'pay')}."
    )
    out.finding(
        f"The system as a whole {gains_or_pays(row['system'], 'saves', 'loses')}. With that capacity it"
        f" {gains_or_pays(row['resource_test'], 'saves', 'loses')}."
    )
    paybacks = [
        f"in {value.battery_price / saving:,.0f} years" if saving > 0 else "never"
        for saving in (value.saving_enrolled, value.saving_alone)
    ]
    out.finding(
        f"A new battery of {value.battery_price:,.0f} pays back {paybacks[0]} if it is enrolled, and {paybacks[1]}"
        f" if it is not. Over its life its net present value is {plus_minus(row['npv_enrolled'], True)}, against"
        f" {plus_minus(row['npv_alone'], True)}. Backup and subsidies are not counted."
    )


def _tables(out: StudyOutput, found: pd.DataFrame, money: str) -> None:
    def rows(names: dict[str, str], header: str) -> pd.DataFrame:
        shown = found.loc[list(names)].round()
        return pd.DataFrame(
            {header: list(names.values()), f"{money} a year": shown.value.array, "±": shown.error.array}
        )

    parties = (
        found.loc[list(PARTIES)]
        .rename(PARTIES)
        .assign(effect=lambda f: f.value, effect_high=lambda f: f.value + f.error)
    )
    caption = "Against the same year with nobody enrolled. Payments cancel, so the total is the system's saving."
    out.figure("vpp", "Who gains and who pays", split_chart({"with enrolment": parties}, f"{money} a year"), caption)
    out.table("parties", "The same in numbers", rows(PARTIES, "party"))
    out.table(
        "tests", "The regulators' tests", rows(TESTS, "item"), "They follow California's Standard Practice Manual."
    )
    homes = {
        "owner_earnings": "an owner's pay from the aggregator",
        "owner_gain": "its gain over its twin that did not enrol",
        "saving_alone": "what its battery saves if it is not enrolled",
        "cost_shift": "what a home with neither would pay for the others' roofs and batteries",
    }
    out.table("homes", "For one home", rows(homes, "item"))


if __name__ == "__main__":
    run_study(study)
