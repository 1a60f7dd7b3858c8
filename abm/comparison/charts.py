"""Several runs on the same axes."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gridflock.abm.comparison.differences import Runs
from gridflock.abm.report.charts import DAILY_AFTER_DAYS
from gridflock.abm.report.style import GREY, LINE_COLOURS, new_figure, plain, time_axis

_HOUR = pd.Timedelta(hours=1)
_PANELS = (
    ("system", "generation_mw", "Generation, MW"),
    ("system", "storage_mw", "Batteries, MW; + is charging"),
    ("system", "price_day_ahead", "Day-ahead price, per MWh"),
    ("system", "price_real_time", "Real-time price, per MWh"),
    ("day_ahead", "regulation_price", "Regulation price, per MW·h"),
    ("system", "loss_mw", "Network losses, MW"),
)
_DASHES = ("-", "--", ":", "-.")


def is_daily(runs: Runs) -> bool:
    return any(run.scenario.time.days > DAILY_AFTER_DAYS for run in runs.values())


def overlay_chart(runs: Runs) -> Figure:
    figure, axes = new_figure(3, 2, height=7.2, sharex=True)
    dated = len({(run.scenario.time.start, run.scenario.time.zone) for run in runs.values()}) == 1
    for panel, (table, column, title) in zip(axes.flat, _PANELS, strict=True):
        for number, (name, run) in enumerate(runs.items()):
            values = run[table].set_index("time")[column]
            start, end = values.index[0], values.index[-1] + (values.index[-1] - values.index[-2])
            values = values.resample("D").mean() if is_daily(runs) else values
            edges = values.index.append(pd.DatetimeIndex([end]))
            panel.step(
                edges if dated else (edges - start) / _HOUR,
                np.append(values, values.iloc[-1]),
                where="post",
                label=plain(name),
                color=LINE_COLOURS[number % len(LINE_COLOURS)],
                linestyle=_DASHES[number // len(LINE_COLOURS) % len(_DASHES)],
                linewidth=1.2,
                alpha=0.85,
            )
        panel.set_title(title, fontsize=10, loc="left")
        panel.margins(x=0)
        if dated:
            time_axis(panel, edges)
    for panel in () if dated else axes[-1]:
        panel.set_xlabel("hours from the start")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper left", ncols=4, frameon=False, fontsize=9)
    return figure


def gains_chart(gains: pd.DataFrame, names: list[str], unit: str) -> Figure:
    """For each group of homes, the share that gains no more than each amount. `names` gives the runs their colours."""
    groups = list(gains.groupby("group", sort=True))
    figure, axes = new_figure(1, len(groups), height=3.2, sharey=True, squeeze=False)
    for panel, (group, rows) in zip(axes.flat, groups, strict=True):
        for name, own in rows.groupby("run", sort=False):
            shares = np.linspace(0, 1, 201)
            colour = LINE_COLOURS[names.index(name) % len(LINE_COLOURS)]
            panel.plot(own.gain.quantile(shares), 100 * shares, color=colour, label=plain(name))
        panel.axvline(0, color=GREY, linewidth=0.8)
        panel.set_title(f"Homes with {'' if group.startswith('no') else 'a '}{group}", fontsize=10, loc="left")
        panel.set_xlabel(plain(f"gain, {unit}"))
        panel.locator_params(axis="x", nbins=5)
    axes[0, 0].set_ylabel("% of homes that gain less")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper left", ncols=4, frameon=False, fontsize=9)
    return figure
