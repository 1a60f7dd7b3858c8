"""The page of `gridflock adequacy`."""

import calendar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gridflock.abm.report.html import Block, render_page
from gridflock.abm.report.style import BLUE, GREY, ORANGE, legend, new_figure
from gridflock.experiments.adequacy.firm import FirmCapacity

_FIGURES = {
    "elcc_mw": "Firm capacity (ELCC) of the enrolled fleet, MW",
    "elcc_ideal_mw": "The same for an ideal battery of its size, MW",
    "elcc_not_enrolled_mw": "What the batteries that are not enrolled give, MW",
    "enrolment_gain_mw": "Gain over enrolling nobody, MW",
    "next_home_kw": "Gain from the next home that enrols, kW",
    "lole_h": "Hours short (LOLE)",
    "lole_h_without": "Hours short without the enrolled fleet",
    "lole_days": "Days short",
    "lole_days_without": "Days short without the enrolled fleet",
    "eue_mwh": "Unserved energy (EUE), MWh",
    "eue_mwh_without": "Unserved energy without the enrolled fleet, MWh",
}
_HEADS = {
    "elcc_mw": "ELCC, MW",
    "elcc_mw_se": "± MW",
    "all_homes_mw": "with the homes not enrolled, MW",
    "all_homes_mw_se": "±  MW",
    "kw_per_added_home": "kW for each added home",
    "change_mw": "change, MW",
    "fast_mwh": "shed in the fast model, MWh",
    "full_mwh": "shed in the full model, MWh",
    "losses_mwh": "network losses, MWh",
    "units_off_mwh": "units not started, MWh",
    "units_held_back_mwh": "running units held back, MWh",
}
_REPLAYS = (
    "Each scenario has the day's outages as events, and starts a day earlier. Step through one with gridflock view and"
    " its folder. Where the full model sheds more, the next three columns say why, summed over the intervals in which"
    " it sheds. It has network losses. It learns of a trip too late to start every unit. Ramps, line limits and reserve"
    " hold running units back. Its fleet also follows that day's own prices, and may help outside a programme's hours."
)


def answer(firm: FirmCapacity) -> str:
    figures = firm.figures
    if not (figures["fleet_mw"] or figures["elcc_mw"]):
        return "No battery or device is enrolled, so the fleet's firm capacity is 0 MW."
    firm_mw, rated_mw = figures["elcc_mw"], figures["fleet_mw"]
    said = (
        f"The enrolled fleet lets the system carry {firm_mw:,.2f} ± {figures['elcc_mw_se']:,.2f} MW more load at the"
        " same unserved energy."
    )
    if rated_mw:
        said += (
            f" That is {firm_mw / rated_mw:.0%} of its batteries' {rated_mw:,.1f} MW. An ideal battery of that power"
            f" and {figures['fleet_mwh']:,.1f} MWh would carry {figures['elcc_ideal_mw']:,.2f} MW."
        )
    return said


def headline(firm: FirmCapacity) -> pd.DataFrame:
    rows = [(words, firm.figures[name], firm.figures[f"{name}_se"]) for name, words in _FIGURES.items()]
    return pd.DataFrame([row for row in rows if row[1] is not None], columns=["figure", "value", "standard error"])


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table != "").any()].rename(columns=_HEADS)


def page(firm: FirmCapacity, replays: pd.DataFrame, name: str) -> str:
    figures = firm.figures
    blocks = [
        Block(
            "The answer",
            paragraphs=[answer(firm)],
            warnings=firm.notes[:1] * (firm.load_factor > 1),
            table=headline(firm),
        ),
        Block(
            "Firm capacity against participation",
            "A home that enrols gives up what its battery did before, so the grey line counts both kinds. Its slope is"
            " the worth of the next home. Bars are two standard errors.",
            figure=_participation(firm.by_participation),
            table=in_words(firm.by_participation),
        ),
        Block(
            "What each limit costs",
            "Each row adds one limit to those above it. The last adds the enrolled devices, and is the fleet as it is.",
            figure=_limits(firm.by_limit),
            table=in_words(firm.by_limit),
        ),
        Block(
            "When the system is at risk",
            "Expected unserved energy with the fleet, by the local clock.",
            figure=_risk(firm),
        ),
        *[Block("The worst days", _REPLAYS, table=in_words(replays))] * bool(len(replays)),
        Block("What is assumed", points=firm.notes),
    ]
    subtitle = (
        f"{name}: {figures['capacity_mw']:,.0f} MW of units, a peak load of {figures['peak_load_mw']:,.0f} MW, and"
        f" {figures['years']:,} sampled years"
    )
    return render_page("Firm capacity of the homes", subtitle, blocks)


def _participation(table: pd.DataFrame) -> Figure:
    figure, (total, marginal) = new_figure(1, 2)
    percent = 100 * table.participation
    for column, label, colour in (
        ("elcc_mw", "enrolled fleet", BLUE),
        ("all_homes_mw", "with the homes not enrolled", GREY),
    ):
        total.errorbar(
            percent, table[column], 2 * table[f"{column}_se"], label=label, color=colour, marker="o", capsize=3
        )
    total.set(xlabel="participation, %", ylabel="ELCC, MW")
    legend(total)
    marginal.stairs(table.kw_per_added_home.fillna(0)[1:], percent, color=BLUE, fill=True)
    marginal.set(xlabel="participation, %", ylabel="kW for each added home")
    return figure


def _limits(table: pd.DataFrame) -> Figure:
    figure, panel = new_figure(height=3.0)
    change_mw = table.change_mw.fillna(table.elcc_mw)
    colours = [GREY, *np.where(change_mw[1:] < 0, ORANGE, BLUE)]
    panel.barh(table["with"], change_mw, left=table.elcc_mw - change_mw, color=colours)
    panel.barh("the fleet as it is", table.elcc_mw.iloc[-1], color=GREY)
    panel.invert_yaxis()
    panel.use_sticky_edges = False
    panel.set_xlabel("ELCC, MW")
    return figure


def _risk(firm: FirmCapacity) -> Figure:
    times, cells = firm.system.times, np.zeros((12, 24))
    np.add.at(cells, (times.month - 1, times.hour), firm.risk_mwh)
    figure, panel = new_figure(height=3.6)
    figure.colorbar(panel.imshow(cells, aspect="auto", cmap="Oranges", vmin=0), label="MWh")
    panel.set(xlabel="hour", xticks=range(0, 24, 2), yticks=range(12), yticklabels=calendar.month_abbr[1:])
    panel.grid(False)
    return figure
