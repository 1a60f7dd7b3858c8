"""The participation study's findings, put into words from one network's effects."""

from collections.abc import Iterator

import pandas as pd

from gridflock.experiments.cases.enrolment import JOINERS, OUTSIDERS, RATE
from gridflock.experiments.sweeps.effects import CLEAR, NO_CHANGE, WITHIN_GAP
from gridflock.experiments.sweeps.findings import with_interval

SATURATED = 0.95  # of the most regulation that the fleet sells at any rate
_SYSTEM = {
    "co2_t": "CO₂ in t",
    "starts": "unit starts",
    "loss_mwh": "losses in MWh",
    "peak_generation_mw": "the peak in MW",
    "frequency_rms_mhz": "frequency error in mHz",
}
_BATTERIES = {"ups": "a UPS", "solar": "a solar battery"}
_HOMES = {"no battery": "a home with no battery", "non-participant": "an owner who stays out", "renter": "a renter"}


def findings(effects: pd.DataFrame) -> Iterator[str]:
    by_figure = {name: rows.set_index(RATE) for name, rows in effects.groupby("figure")}
    yield system(by_figure)
    if "regulation_price" in by_figure:
        yield saturation(by_figure["fleet_regulation_mwh"], by_figure["regulation_price"])
    for kind, name in JOINERS.items():
        if name in by_figure:
            yield next_home(by_figure[name], _BATTERIES[kind])
    compared = set(effects.figure[effects[RATE] > 0])  # at 100 % alone, no owner stays out
    outsiders = [outsider(by_figure[name], _HOMES[role]) for role, name in OUTSIDERS.items() if name in compared]
    if outsiders:
        yield f"Against no participation, {'; '.join(outsiders)}."


def system(by_figure: dict[str, pd.DataFrame]) -> str:
    cost = by_figure["system_cost"].iloc[-1]
    others = [f"{words} by {_effect(by_figure[name].iloc[-1])}" for name, words in _SYSTEM.items() if name in by_figure]
    share = f", or {100 * cost.effect / abs(cost.baseline):+.2f} %" if cost.baseline else ""
    return f"At {_rate(cost.name)}, system cost changes by {_effect(cost)}{share}; {', '.join(others)}."


def saturation(sold: pd.DataFrame, price: pd.DataFrame) -> str:
    sold_mwh, prices = sold["mean"], price["mean"]
    if sold_mwh.max() <= 0:
        return "The fleet sells no regulation at any rate."
    rate, last = sold_mwh.index[sold_mwh >= SATURATED * sold_mwh.max()][0], sold_mwh.index[-1]
    points = sorted({prices.index[0], prices.idxmax(), rate, last})
    course = f"Its price per MW·h is {', '.join(f'{prices[point]:.2f} at {_rate(point)}' for point in points)}."
    if len(sold_mwh) <= 2:
        return f"One rate does not show where regulation saturates. {course}"
    if rate == last:
        return f"Regulation has not saturated below {_rate(last)}: the fleet's sales still grow. {course}"
    below = sold_mwh.index[sold_mwh.index < rate].max()
    return (
        f"Regulation saturates between {_rate(below)} and {_rate(rate)}, where the fleet sells"
        f" {sold_mwh[rate]:,.0f} MW·h; the most at any rate is {sold_mwh.max():,.0f}. {course}"
    )


def next_home(gains: pd.DataFrame, battery: str) -> str:
    """A gain counts if its whole interval is above zero."""
    gaining, losing = gains.index[gains.mean_low > 0], gains.index[gains.mean_high < 0]

    def at(rate: float) -> str:
        return f"{with_interval(gains['mean'][rate], gains.mean_high[rate], signed=True)} at {_rate(rate)}"

    later = gains.index[gains.index > gaining[-1]] if len(gaining) else gains.index
    if not len(gaining):
        verdict = "has no clear gain at any rate"
    elif not len(later):
        verdict = "still gains at the highest rate"
    else:
        verdict = f"last clearly gains at {_rate(gaining[-1])}"
    if len(losing := losing.intersection(later)):
        verdict += f", and first clearly loses at {_rate(losing[0])}"
    shown = sorted({gains.index[0], *gaining[-1:], *later[:1], gains.index[-1]})
    return f"The next home to lend {battery} {verdict}: {', '.join(map(at, shown))}."


def outsider(gains: pd.DataFrame, who: str) -> str:
    """At the highest rate, and at the rate where it clearly loses the most, if there is one."""
    losses = gains[(gains.verdict == CLEAR) & (gains.effect < 0)].nsmallest(1, "effect")
    said = []
    for rate in sorted({*losses.index, gains.index[-1]}):
        row = gains.loc[rate]
        amount = with_interval(abs(row.effect), abs(row.effect) + row.effect_high - row.effect)
        said.append(f"{'loses' if row.effect < 0 else 'gains'} {amount}{_doubt(row)} at {_rate(rate)}")
    return f"{who} {' and '.join(said)}"


def _effect(row: pd.Series) -> str:
    return with_interval(row.effect, row.effect_high, signed=True) + _doubt(row)


def _doubt(row: pd.Series) -> str:
    if row.verdict in (CLEAR, NO_CHANGE):
        return ""
    return " (within the solver's gap)" if row.verdict == WITHIN_GAP else f" ({row.verdict})"


def _rate(share: float) -> str:
    return f"{100 * share:g} %"
