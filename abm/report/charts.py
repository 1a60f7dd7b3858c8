"""A run's time charts. Each takes results, finished or not, and returns a matplotlib figure."""

import itertools
from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridflock.abm.report.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    YELLOW,
    legend,
    new_figure,
    plain,
    time_axis,
)
from gridflock.abm.results.folder import Results
from gridflock.agents.base.agent import AGGREGATOR, HOMES
from gridflock.common.errors import GridflockError

_MOST_UNITS = 7
# From the bottom of the stack to its top.
_FUELS = {
    "nuclear": PINK,
    "coal": "#5b5f66",
    "hydro": BLUE,
    "gas": ORANGE,
    "oil": RED,
    "external grid": SKY,
    "wind": GREEN,
    "solar": "#f7e58a",
}

DAILY_AFTER_DAYS = 14
# In the colours that the replay gives them.
_OWNERS = {
    AGGREGATOR: ("enrolled", GREEN),
    HOMES: ("kept by homes", ORANGE),
    "ces": ("cloud storage", PINK),
}


def dispatch_chart(results: Results) -> Figure:
    """Where the power came from in each interval, against the load."""
    figure, panel = new_figure(height=3.8)
    system = _columns(results, "system", "load_mw", "solar_mw", "storage_mw", "unserved_mw")
    units = _producers(results, system.index)
    others = (part[~part.resource.isin(results.plants.plant)] for part in results.parts("resources"))
    if any((part.power_mw < 0).any() for part in others):
        produced = _columns(results, "system", "generation_mw").generation_mw
        units.insert(units.shape[1], "resources", (produced - units.sum(axis=1)).clip(lower=0), allow_duplicates=True)
    layers = [units.iloc[:, column].clip(lower=0) for column in range(units.shape[1])] + [system.solar_mw]
    taken = {_FUELS[name] for name in units if name in _FUELS}
    spare = itertools.cycle([each for each in COLOURS if each not in {YELLOW, *taken}] or [GREY])
    colours = [*(_FUELS.get(name) or next(spare) for name in units), YELLOW]
    labels = [*map(plain, units), "homes' solar" if "solar" in units else "solar"]
    panel.stackplot(system.index, *layers, labels=labels, colors=colours, step="post", linewidth=0)
    if (exports := units.clip(upper=0).sum(axis=1)).min() < -1e-3:
        panel.fill_between(system.index, exports, step="post", color=GREY, alpha=0.5, linewidth=0, label="exports")
    _step(panel, system.load_mw, "load", color=INK)
    _step(panel, system.load_mw + system.storage_mw, "load and batteries", color=INK, linestyle=":")
    if system.unserved_mw.max() > 1e-3:
        _step(panel, system.load_mw + system.unserved_mw, "load and unserved", color=RED, linestyle="--")
    return _finish(figure, system.index, "MW")


def _producers(results: Results, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The output of the units and plants that ran. Many go by fuel, and then the smallest are taken together."""
    if results.units.empty:
        return pd.DataFrame(index=times)
    units = _series(results, "generators", lambda part: part.pivot(index="time", columns="generator", values="p_mw"))
    units = units.fillna(0.0)  # before a unit joined
    fuels = results.units.set_index("generator").fuel.to_dict() | results.plants.set_index("plant").fuel.to_dict()
    if len(results.plants):
        given = _series(
            results, "resources", lambda part: -part.pivot(index="time", columns="resource", values="power_mw")
        )
        units = units.join(given.reindex(columns=results.plants.plant)).fillna(0.0)
    energy = units.abs().sum().sort_values(ascending=False, kind="stable")
    units = units[energy.index[energy > 0]]
    if units.shape[1] <= _MOST_UNITS:
        return units
    units = units.T.groupby(lambda name: fuels.get(name) or name, sort=False).sum().T
    units = units[[*(fuel for fuel in _FUELS if fuel in units), *(name for name in units if name not in _FUELS)]]
    if units.shape[1] <= _MOST_UNITS or all(name in _FUELS for name in units):
        return units
    return units.iloc[:, : _MOST_UNITS - 1].assign(**{"other units": units.iloc[:, _MOST_UNITS - 1 :].sum(axis=1)})


def price_chart(results: Results) -> Figure:
    """The day-ahead and real-time prices of energy, and the prices of regulation and reserve."""
    figure, (energy, services) = new_figure(2, height=4.6, sharex=True, height_ratios=[2, 1])
    system = _columns(results, "system", "price_day_ahead", "price_real_time")
    if "buses" in results.tables:
        spread = _series(results, "buses", lambda part: part.groupby("time").price_day_ahead.agg(["min", "max"]))
        label = "day ahead, from the cheapest bus to the dearest"
        energy.fill_between(
            spread.index, spread["min"], spread["max"], step="post", color=BLUE, alpha=0.2, linewidth=0, label=label
        )
    _step(energy, system.price_day_ahead, "day ahead", color=BLUE)
    _step(energy, system.price_real_time, "real time", color=ORANGE)
    if system.abs().max().max() > 10 * max(system.abs().median().max(), 1):
        energy.set_yscale("symlog", linthresh=100)
        low, high = energy.get_ylim()
        ticks = [tick for tick in (-1000, -100, -50, 0, 50, 100, 300, 1000, 10_000, 100_000) if low <= tick <= high]
        energy.set_yticks(ticks, [f"{tick:,}" for tick in ticks])
    hourly = _columns(results, "day_ahead", "regulation_price", "reserve_price")
    _step(services, hourly.regulation_price, "regulation", color=GREEN)
    _step(services, hourly.reserve_price, "reserve", color=GREY)
    services.set_xlim(system.index[0], system.index[-1])
    currency = plain(results.scenario.tariff.currency)
    return _finish(figure, system.index, f"energy, {currency}/MWh", f"{currency}/MW·h")


def storage_chart(results: Results) -> Figure:
    """The power and the state of charge of each owner's batteries."""
    if not any(len(part) for part in results.parts("storage")):
        return _instead("This run has no batteries.")
    figure, (power, charge) = new_figure(2, height=4.6, sharex=True)
    columns = ["power_mw", "energy_mwh", "capacity_mwh"]
    owners = _series(results, "storage", lambda part: part.groupby(["time", "owner"])[columns].sum().unstack())
    spare = itertools.cycle((BLUE, SKY, RED, GREY))
    for owner in owners.power_mw:
        label, colour = _OWNERS.get(owner) or (plain(owner), next(spare))
        _step(power, owners.power_mw[owner], label, color=colour)
        charge.plot(owners.index[1:], (100 * owners.energy_mwh[owner] / owners.capacity_mwh[owner])[:-1], color=colour)
    charge.set_ylim(0, 100)
    return _finish(figure, owners.index, "MW, + is charging", "state of charge, %")


def resource_chart(results: Results) -> Figure:
    """If there are many, plants go by fuel, and those with the most energy are shown."""
    figure, panel = new_figure(height=3.2)
    fuels = results.plants.set_index("plant").fuel if len(results.plants) > _MOST_UNITS else pd.Series(dtype=object)

    def by_name(part: pd.DataFrame) -> pd.DataFrame:
        names = part.resource.map(fuels).where(part.resource.isin(fuels.index), part.resource)
        return part.groupby(["time", names])[["power_mw", "day_ahead_mw"]].sum().unstack()

    rows = _series(results, "resources", by_name)
    for name, colour in zip(rows.power_mw.abs().sum().nlargest(_MOST_UNITS).index, itertools.cycle(COLOURS)):
        colour = {"solar": YELLOW}.get(name) or _FUELS.get(name, colour)
        _step(panel, rows.power_mw[name], plain(name), color=colour)
        _step(panel, rows.day_ahead_mw[name], "", color=colour, linestyle=":")
    panel.axhline(0, color=GREY, linewidth=0.8)
    return _finish(figure, rows.index, "MW, + is consuming")


def regulation_chart(results: Results) -> Figure:
    """The hour in which the most regulation was asked for. Those of whom none was asked get no panel."""
    if (ticks := _busiest_hour(results)).empty:
        return _instead("This run has no ticks.")
    asked = [(who, colour) for who, colour in (("fleet", GREEN), ("units", BLUE)) if ticks[f"{who}_request_mw"].any()]
    figure, _ = new_figure(len(asked) + 1, height=2.2 + 1.8 * len(asked), sharex=True)
    *panels, frequency = figure.axes
    for panel, (who, colour) in zip(panels, asked, strict=True):
        request_mw, response_mw = ticks[f"{who}_request_mw"], ticks[f"{who}_response_mw"]
        panel.plot(ticks.index, request_mw, color=colour, alpha=0.35, linewidth=3.5, label=f"signal to the {who}")
        panel.plot(ticks.index, response_mw, color=INK, linewidth=0.8, label="response")
    frequency.plot(ticks.index, 1000 * ticks.frequency_error_hz, color=RED, linewidth=0.7, label="frequency error")
    frequency.set_xlabel(f"{ticks.index[0]:%Y-%m-%d}")
    return _finish(figure, ticks.index, *["MW injected"] * len(asked), "mHz")


def _busiest_hour(results: Results) -> pd.DataFrame:
    busiest, ticks = -1.0, pd.DataFrame()
    for part in filter(len, results.parts("ticks")):
        hour = (part.time - part.time.iloc[0]) // pd.Timedelta(hours=1)
        asked = (part.fleet_request_mw.abs() + part.units_request_mw.abs()).groupby(hour).sum()
        if asked.max() > busiest:
            busiest, ticks = asked.max(), part[hour == asked.idxmax()].set_index("time")
    return ticks


def loss_chart(results: Results) -> Figure:
    """The network's losses against those that were scheduled, and the loading of the fullest branch."""
    if not len(next(results.parts("branches"))) and len(next(results.parts("system"))):
        return _instead("The network has no branches.")
    figure, (losses, loading) = new_figure(2, height=4.0, sharex=True)
    actual, planned = _columns(results, "system", "loss_mw"), _columns(results, "day_ahead", "loss_mw")
    _step(losses, actual.loss_mw, "AC power flow", color=BLUE)
    _step(losses, planned.loss_mw, "scheduled day ahead", color=GREY, linestyle="--")
    losses.set_ylim(bottom=0)
    fullest = _series(results, "branches", lambda part: part.groupby("time")[["loading_percent"]].max())
    _step(loading, fullest.loading_percent, "most loaded branch", color=ORANGE)
    loading.axhline(100, color=RED, linewidth=0.8, label="rating")
    loading.set_xlim(actual.index[0], actual.index[-1])
    return _finish(figure, actual.index, "losses, MW", "% of rating")


def _columns(results: Results, table: str, *names: str) -> pd.DataFrame:
    return _series(results, table, lambda part: part.set_index("time")[list(names)])


def _series(results: Results, table: str, reduce: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
    """A table as a row for each time (daily means for a long run), and a last row that closes the last step."""
    days = [reduce(part) for part in results.parts(table) if len(part)]
    if not days:
        raise GridflockError("There is nothing to draw yet. Step the simulation first.")
    step = pd.Timedelta(minutes=60 if table == "day_ahead" else results.scenario.time.step_minutes)
    end = days[-1].index[-1] + step
    if len(days) > DAILY_AFTER_DAYS:
        days = [day.mean().to_frame(day.index[0]).T for day in days]
    return pd.concat([*days, days[-1].iloc[[-1]].set_axis(pd.DatetimeIndex([end]))])


def _step(panel: Axes, values: pd.Series, label: str, color: str, linestyle: str = "-") -> None:
    panel.step(values.index, values.to_numpy(), where="post", label=label, color=color, ls=linestyle, linewidth=1.3)


def _instead(words: str) -> Figure:
    """In place of a chart that has nothing to show."""
    figure, panel = new_figure(height=0.8)
    panel.text(0.5, 0.5, words, ha="center", va="center")
    panel.set_axis_off()
    return figure


def _finish(figure: Figure, times: pd.DatetimeIndex, *labels: str) -> Figure:
    for panel, label in zip(figure.axes, labels, strict=True):
        panel.set_ylabel(label)
        legend(panel, 6)
        time_axis(panel, times)
    return figure
