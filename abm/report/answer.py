"""The sentences that open a run's report, made from its figures."""

from collections.abc import Iterator
from typing import Any

from gridflock.abm.report import designs
from gridflock.abm.results.figures_homes import BATTERY_WORDS, net_cost
from gridflock.abm.results.folder import Results
from gridflock.abm.results.incidence import split
from gridflock.abm.results.measures import weighted_mean

_FEW_DAYS = 28
_LEAST_LOSS = 1e-6


def answer(results: Results) -> list[str]:
    summary, money = results.summary, results.scenario.tariff.currency
    sentences = [
        " ".join(_cost(summary, money)),
        " ".join(designs.sentences(results)),
        " ".join(_fleet(results, money)),
        " ".join(_enrolling(results, money)),
        " ".join(_homes(summary, money)),
        " ".join(_reliability(summary)),
    ]
    if (days := results.scenario.time.days) < _FEW_DAYS:
        sentences.append(
            f"These figures are for {'one day' if days == 1 else f'{days} days'}, and other days differ."
            " A sweep with --sample-days estimates a year."
        )
    return [sentence for sentence in sentences if sentence]


def _cost(summary: dict[str, Any], money: str) -> Iterator[str]:
    cost = summary["system_cost"]
    yield f"Supplying {summary['load_mwh']:,.0f} MWh cost the system {cost:,.0f} {money}."
    if cost > 0:
        (first, most), (second, then), *_ = sorted(split("cost", summary).items(), key=lambda part: -part[1])
        yield f"The largest parts were {first} ({most / cost:.1%}) and {second} ({then / cost:.1%})."
    if summary["price_day_ahead"] is not None:
        yield (
            f"Energy sold for {summary['price_day_ahead']:,.2f} {money}/MWh a day ahead on average, and for"
            f" {summary['price_day_ahead_peak']:,.2f} in the dearest hour."
        )


def _fleet(results: Results, money: str) -> Iterator[str]:
    summary = results.summary
    if results.fleet.empty:
        yield "No home's battery was enrolled with an aggregator."
        return
    if summary["final_participation"]:
        yield f"{summary['final_participation']:.0%} of the battery owners were enrolled with an aggregator."
    if (sold_mwh := summary["fleet_regulation_mwh"]) > 0:
        share = sold_mwh / results.regulation.award_mw.sum()
        yield f"The enrolled fleet supplied {share:.0%} of the frequency regulation."
    else:
        yield "The enrolled fleet sold no frequency regulation."
    profit = summary["aggregator_profit"]
    yield f"After paying the owners, aggregators {'kept' if profit >= 0 else 'lost'} {abs(profit):,.0f} {money}."


def _enrolling(results: Results, money: str) -> Iterator[str]:
    """Each enrolled home against its twin, which is the same home had it not enrolled."""
    homes = results.households.query("role == 'participant'")
    homes = homes.assign(gain=homes.cost_of_twin.fillna(homes.cost_not_enrolled) - net_cost(homes))
    if homes.empty:
        return
    # Under the whole contract, a guarantee's twin leaves out a home's devices but still lends its battery.
    if homes.gain.isna().any() or (len(results.devices) and results.scenario.households.contract != "stacked"):
        yield (
            "This run alone cannot say whether owners gained by enrolling. To see that, run it again with"
            " households.participation=0, and give both folders to 'gridflock compare'."
        )
        return
    for kind, owners in homes.groupby("battery"):
        gain = weighted_mean(owners.gain, owners.homes) or 0.0
        lose = weighted_mean(owners.gain < -_LEAST_LOSS, owners.homes)
        yield (
            f"Against not enrolling, a home with a {BATTERY_WORDS[str(kind)]} {'gained' if gain >= 0 else 'lost'}"
            f" {abs(gain):,.3f} {money} on average, and {f'{lose:.0%}' if lose else 'none'} of them lost."
        )
    yield "That is at this run's prices, so it leaves out how the fleet moved them."
    if paid := weighted_mean(homes.guarantee > _LEAST_LOSS, homes.homes):
        yield f"Without the aggregator's guarantee, {paid:.0%} of the enrolled homes would have lost."


def _homes(summary: dict[str, Any], money: str) -> Iterator[str]:
    who = {
        "participant_storage_gain": "an enrolled battery left its home",
        "non_participant_storage_gain": "a battery that was not enrolled left its home",
        "renter_storage_gain": "rented storage left its home",
    }

    def change(gain: float) -> str:
        return f"{abs(gain):,.2f} {money} {'better' if gain > 0 else 'worse'}" if round(gain, 2) else "no better"

    if gains := [f"{words} {change(summary[name])} off" for name, words in who.items() if summary[name] is not None]:
        yield f"Against having no storage at all, {'; '.join(gains)}."
        yield "Those are means after wear and rent, and before the battery's own price."


def _reliability(summary: dict[str, Any]) -> Iterator[str]:
    lost_mwh = summary["unserved_mwh"] + summary["cut_off_mwh"]
    served = "All load was served" if lost_mwh < 5e-4 else f"{lost_mwh:,.3f} MWh of load went unserved"
    if summary["frequency_max_mhz"] is None:
        yield f"{served}. The run had no ticks, so it says nothing of the frequency."
    else:
        yield f"{served}, and the frequency stayed within {summary['frequency_max_mhz']:,.0f} mHz of nominal."
    yield "The audit passed." if summary["audit"]["passed"] else "The audit FAILED, so do not rely on these figures."
