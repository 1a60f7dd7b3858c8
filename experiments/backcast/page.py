"""A backcast in words, tables and figures."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridflock.abm.report.html import Block, render_page
from gridflock.abm.report.style import BLUE, INK, legend, new_figure, plain, time_axis
from gridflock.experiments.backcast.matching import Output, Prices
from gridflock.experiments.backcast.scores import BATTERY_H, ROUND_TRIP

_SIDES = {"recorded": ("recorded", INK), "ours": ("the run", BLUE)}
_ERRORS = {"mae": "mean absolute error", "rmse": "RMSE", "bias": "bias", "r": "r"}
_HOURLY_UP_TO_DAYS = 62
_MOST_FUELS_DRAWN = 8


def findings(result: dict[str, Any]) -> list[str]:
    yesterday, battery = result["yesterday"], result["battery"]
    found = [
        f"Over {result['hours']:,} hours, the {result['market']} price is off by a mean {result['mae']:.2f} per MWh."
        + (f" Yesterday's price would be off by {yesterday['mae']:.2f}." if yesterday else ""),
        f"Its mean is {result['mean']:.2f}, against {result['recorded_mean']:.2f} recorded. It is below zero in"
        f" {result['negative_hours']:,} hours, against {result['recorded_negative_hours']:,}.",
    ]
    if result["days"]:
        found += [
            f"From a day's lowest price to its highest is {result['spread']:.2f} on average, against"
            f" {result['recorded_spread']:.2f} recorded.",
            f"A battery of 1 MW and {BATTERY_H} MWh would have earned {battery['ours']:,.0f} on the run's prices, and"
            f" {battery['recorded']:,.0f} on the recorded ones. Planned on the run's and paid at the recorded ones, it"
            f" would have earned {battery['planned_on_ours']:z,.0f}.",
        ]
    return found


def tables(result: dict[str, Any]) -> list[Block]:
    prices = {"the run": result} | ({"yesterday's price": result["yesterday"]} if result["yesterday"] else {})
    caption = "Per MWh. Yesterday's price is the record of 24 hours before, where the file has it."
    blocks = [Block("Errors", caption, table=_table(prices, "price", _ERRORS | {"hours": "hours"}))]
    if len(result["places"]) > 1:
        columns = {"mean": "mean", "recorded_mean": "recorded", **_ERRORS, "spread_ratio": "spread ratio"}
        caption = "The spread ratio is the run's mean daily spread over the recorded one."
        blocks.append(Block("By place", caption, table=_table(result["places"], "place", columns)))
    if result["fuels"]:
        columns = {"mwh": "MWh", "recorded_mwh": "recorded", "ratio": "ratio", "r": "r"}
        caption = "Over the hours that the record has. r is the correlation of the hourly output."
        blocks.append(Block("Output by fuel", caption, table=_table(result["fuels"], "fuel", columns)))
    return blocks


def page(name: str, result: dict[str, Any], prices: Prices, output: Output | None) -> str:
    mean = prices.mean()
    battery = (
        f"The battery starts each day empty, knows that day's prices, returns {100 * ROUND_TRIP:.0f} % of what it"
        " takes, and does not wear."
    )
    errors, *others = tables(result)
    blocks = [
        Block("Findings", points=findings(result)),
        errors,
        Block("Prices", _step(mean), figure=_series(mean)),
        Block("Duration curves and the daily shape", figure=_shapes(mean.dropna(subset="recorded"))),
        *others,
    ]
    if output is not None and (fuels := [fuel for fuel, each in result["fuels"].items() if each["ratio"] is not None]):
        blocks.append(Block("The largest fuels", _step(mean), figure=_fuels(output, fuels[:_MOST_FUELS_DRAWN])))
    blocks.append(Block("Data and assumptions", points=[*result["notes"], battery]))
    return render_page(f"Backcast of {name}", f"{mean.index[0]:%Y-%m-%d} to {mean.index[-1]:%Y-%m-%d}", blocks)


def _table(rows: dict[str, dict[str, Any]], first: str, columns: dict[str, str]) -> pd.DataFrame:
    table = pd.DataFrame.from_dict(rows, orient="index")[list(columns)].apply(pd.to_numeric).round(2)
    table[table.filter(like="mwh").columns] = table.filter(like="mwh").round()
    return table.rename(columns=columns).reset_index(names=first)


def _is_daily(table: pd.DataFrame) -> bool:
    return len(table) > 24 * _HOURLY_UP_TO_DAYS


def _step(table: pd.DataFrame) -> str:
    return "Daily means." if _is_daily(table) else "Hourly means."


def _over_time(panel: Axes, table: pd.DataFrame) -> None:
    end = table.index[-1:] + pd.Timedelta(hours=1)
    table = table.resample("D").mean() if _is_daily(table) else table
    for side, (label, colour) in _SIDES.items():
        values = np.append(table[side], table[side].iloc[-1])
        panel.step(table.index.append(end), values, where="post", label=label, color=colour, linewidth=1.1)
    time_axis(panel, table.index)


def _series(prices: pd.DataFrame) -> Figure:
    figure, panel = new_figure()
    _over_time(panel, prices)
    panel.set_ylabel("per MWh")
    legend(panel)
    return figure


def _shapes(prices: pd.DataFrame) -> Figure:
    figure, (duration, day) = new_figure(1, 2)
    share = 100 * (np.arange(len(prices)) + 0.5) / len(prices)
    for side, (label, colour) in _SIDES.items():
        duration.plot(share, np.sort(prices[side])[::-1], label=label, color=colour)
        day.plot(prices[side].groupby(prices.index.hour).mean(), label=label, color=colour)
    duration.set(xlabel="% of the hours with a higher price", ylabel="per MWh", xlim=(0, 100))
    day.set(xlabel="hour of the day", ylabel="mean, per MWh", xticks=range(0, 24, 3))
    legend(duration)
    return figure


def _fuels(output: Output, fuels: list[str]) -> Figure:
    columns = min(len(fuels), 2)
    rows = -(-len(fuels) // columns)
    figure, axes = new_figure(rows, columns, height=0.4 + 2.3 * rows, squeeze=False)
    for panel, fuel in zip(axes.flat, fuels, strict=False):
        _over_time(panel, pd.DataFrame({"ours": output.ours[fuel], "recorded": output.recorded[fuel]}))
        panel.set_ylabel(f"{plain(fuel)}, MW")
        panel.set_ylim(bottom=min(panel.get_ylim()[0], 0))
    for panel in axes.flat[len(fuels) :]:
        panel.remove()
    legend(axes[0, 0])
    return figure
