"""When does it pay to let one battery feed another?

The two-bus example and the 30-bus day of the SEMS paper, cleared by the market's own commitment in its three storage
modes; a map over congestion and efficiency; and the value of storage by size and by bus.
"""

from typing import Annotated

import numpy as np
import pandas as pd
import typer
from matplotlib.axes import Axes

from gridflock.abm.report.style import new_figure
from gridflock.experiments.cases import transfer
from gridflock.experiments.support.study import StudyOutput, run_study


def study(
    out: StudyOutput,
    points: Annotated[int, typer.Option(metavar="N", min=2, max=30, help="Points along each axis of the maps.")] = 5,
    cost_per_kwh: Annotated[float, typer.Option(metavar="C", min=0, max=1e5, help="Price of a new battery.")] = 500,
) -> None:
    out.note(
        "The 30-bus units and batteries are those of the paper on short-term energy management with distributed"
        " energy storage (SEMS). Its load shape and efficiencies are not published; ours are assumptions."
        f" Wear is Millner's cycling damage at 25 °C, at {cost_per_kwh:g} per kWh of new battery."
    )
    _two_buses(out)
    _thirty_buses(out, cost_per_kwh)
    _maps(out, points)
    _value_of_storage(out, points)


def _two_buses(out: StudyOutput) -> None:
    table = transfer.two_bus_example()
    out.table("two_bus", "The two-bus example, with lossless batteries", table)
    free, limited, moving = table.itertuples()
    saved_mwh, moved_mwh = free.loss_mwh - moving.loss_mwh, moving.moved_mwh
    out.finding(
        f"On two buses, moving {moved_mwh:.0f} MWh ahead of the peak saves {saved_mwh:.4f} MWh of line loss, so it pays"
        f" on losses alone only if the extra conversion loses under {saved_mwh / moved_mwh:.2%}. With the line limited"
        f" to 16 MW it serves {limited.unserved_mwh - moving.unserved_mwh:.0f} MWh that would otherwise be shed."
    )


def _thirty_buses(out: StudyOutput, cost_per_kwh: float) -> None:
    out.status("Clearing the 30-bus day in three modes")
    modes, batteries = transfer.three_modes(cost_per_kwh)
    out.table("modes", "The 30-bus day", modes.set_index("mode").T.rename_axis("figure", columns=None).reset_index())
    out.table("batteries", "Each battery's day", batteries)
    none, grid, both, priced = modes.itertuples()
    out.finding(
        f"On the 30-bus day storage saves {grid.saving:,.0f}, with {none.switching_cost - grid.switching_cost:,.0f}"
        f" less spent on starts and stops. Net of wear that is {grid.saving_net_of_wear:z,.0f}, and"
        f" {priced.saving_net_of_wear:z,.0f} if the batteries' offers include their wear. Transfer between them adds"
        f" {round(both.saving - grid.saving):,} (uncertainty {max(grid.uncertainty, both.uncertainty):,.0f}), against"
        f" the paper's {grid.published_cost - both.published_cost:,.0f}."
    )


def _maps(out: StudyOutput, points: int) -> None:
    out.status("Mapping the gain over congestion and efficiency")
    efficiencies = (1 - np.append(np.geomspace(0.3, 0.005, points - 1), 0.0)).round(3).tolist()
    small = transfer.two_bus_map(np.linspace(14, 22, points).round(1).tolist(), efficiencies)
    large = transfer.thirty_bus_map(np.linspace(0.6, 1, points).round(2).tolist(), efficiencies)
    figure, panels = new_figure(1, 2)
    _draw_map(panels[0], small, "Two buses: gain over two hours", "line limit, MW")
    _draw_map(panels[1], large, "30 buses: gain over the day", "branch ratings, share of the case's")
    caption = f"A dot: no gain beyond the solver's uncertainty. Backup power at bus 2 costs {transfer.BACKUP_PRICE:g}."
    out.figure("battery_transfer", "What transfer saves beyond grid-only storage", figure, caption)
    out.table("map_two_buses", "The map of two buses", small.rename(columns={"limit": "limit_mw"}))
    out.table("map_30_buses", "The map of 30 buses", large.rename(columns={"limit": "share_of_ratings"}))
    for name, table in (("two buses", small), ("30 buses", large)):
        loosest = table[(table.limit == table.limit.max()) & table.pays].efficiency
        where = f"from an efficiency of {loosest.min():g}" if len(loosest) else "nowhere"
        out.finding(
            f"On {name}, transfer pays in {table.pays.sum()} of {len(table)} cells, by at most {table.gain.max():,.1f}."
            f" At the loosest limit it pays {where}."
        )
    if len(rescued_mwh := large.rescued_mwh[large.pays]):
        out.finding(
            f"In {(rescued_mwh > 1e-3).sum()} of those {len(rescued_mwh)} cells the gain comes with less load shed, by"
            f" at most {rescued_mwh.max():.2f} MWh."
        )


def _value_of_storage(out: StudyOutput, points: int) -> None:
    out.status("Valuing storage by size and by bus")
    sizes = transfer.storage_value([(15, scale) for scale in np.geomspace(0.5, 32, points + 2).round(2).tolist()])
    buses = transfer.storage_value([(bus, 3.0) for bus in (1, 30, 8, 15, 19, 24, 27, 23, 21, 13)[: 2 * points]])
    buses = buses.sort_values("bus_from_1")
    figure, (left, right) = new_figure(1, 2)
    left.plot(sizes.capacity_mwh, sizes.saving, "o-")
    left.set(xlabel="capacity at bus 15, MWh", ylabel="saving in the day", ylim=(0, None))
    right.bar(buses.bus_from_1.astype(str), buses.saving)
    right.set(xlabel="bus of a 15 MWh battery", ylabel="saving in the day")
    out.figure("value", "The value of one battery, before wear", figure)
    out.table("value", "The value of one battery", pd.concat([sizes, buses]))
    per_mwh, best = sizes.saving / sizes.capacity_mwh, buses.loc[buses.saving.idxmax()]
    out.finding(
        f"One battery saves from {per_mwh.min():,.1f} to {per_mwh.max():,.0f} a day for each MWh of capacity, most at"
        f" {sizes.capacity_mwh[per_mwh.idxmax()]:g} MWh. At 15 MWh it saves from {buses.saving.min():,.0f} to"
        f" {best.saving:,.0f}, most at bus {best.bus_from_1:g}."
    )


def _draw_map(panel: Axes, table: pd.DataFrame, title: str, limit: str) -> None:
    gain = table.assign(gain=table.gain * table.pays).pivot(index="efficiency", columns="limit", values="gain")
    panel.imshow(gain, origin="lower", aspect="auto", cmap="Blues", vmin=0, vmax=2 * max(gain.max(axis=None), 1))
    for (row, column), value in np.ndenumerate(gain):
        panel.text(column, row, f"{value:,.1f}" if value else "·", ha="center", va="center")
    panel.set_xticks(range(gain.shape[1]), [f"{value:g}" for value in gain.columns])
    panel.set_yticks(range(gain.shape[0]), [f"{value:g}" for value in gain.index])
    panel.set(title=title, xlabel=limit, ylabel="efficiency each way")
    panel.grid(False)


if __name__ == "__main__":
    run_study(study)
