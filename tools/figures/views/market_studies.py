"""The studies that run the market, whose figures move whenever it changes."""

from typing import Any

import pandas as pd

from figures.measured import read
from gridflock.experiments.cases import designs as of_designs

View = dict[str, Any]
_PARTS = {
    "fuel": "… of which fuel, in points",
    "starts and stops": "… starts and stops",
    "regulation by units": "… regulation by units",
    "battery wear": "… battery wear",
}


def adoption() -> View:
    settled = read("adoption")["settled"]
    default, cheap = (settled[settled.cost_per_kwh == cost] for cost in (300, 100))
    rows = {
        "participation, batteries at the default 300 per kWh": (100 * default.participation, "{:.0f} %"),
        "aggregator's profit": (default.aggregator_profit, "{:z,.0f}"),
        "all owners' gain": (default.owners_gain, "{:z,.0f}"),
        "revenue for each member": (default.revenue_per_member, "{:.3f}"),
        "participation, batteries at 100 per kWh": (100 * cheap.participation, "{:.0f} %"),
    }
    return {
        "shares": [[words, *map(form.format, values)] for words, (values, form) in rows.items()],
        "first_price": default.regulation_price.iloc[0],
        "last_price": default.regulation_price.iloc[-1],
        "swing": 100 * (settled.highest - settled.lowest).max(),
    }


def battery_transfer() -> View:
    results = read("battery_transfer")
    day = results["modes"].set_index("figure").iloc[:, :3].astype(float)

    def row(words: str, figure: str, form: str, published: tuple[str, ...] = ("", "", "")) -> list[str]:
        cells = zip(day.loc[figure], published, strict=True)
        return [words, *(f"{value:z,{form}}" + f" ({theirs})" * bool(theirs) for value, theirs in cells)]

    return {
        "day": [
            row("cost", "cost", ".0f", ("86,811", "85,400", "84,659")),
            row("starts and stops", "switching_cost", ".0f", ("3,300", "2,300", "1,200")),
            row("scheduled loss, MWh", "loss_mwh", ".2f", ("74", "", "70")),
            row("loss by AC power flow, MWh", "ac_loss_mwh", ".2f"),
            row("wear", "wear_cost", ".0f", ("", "", "691")),
        ],
        "cost": day.loc["cost"].iloc[0],
        "saving": day.loc["saving"].iloc[1],
        "transfer": day.loc["saving"].diff().iloc[2],
        "cycles": results["batteries"].query("mode == 'battery-to-battery'").cycles.mean(),
        "loading": day.loc["highest_loading_percent"].max(),
    }


def designs() -> View:
    return _designs(read("designs"))


def designs_rts() -> View:
    return _designs(read("designs_rts"))


def _designs(results: dict[str, Any]) -> View:
    def mean(values: pd.Series, form: str = "+z,.0f") -> str:
        return f"{values.mean():{form}} ± {of_designs.half_width(values):{form.lstrip('+')}}"

    runs, limited = results["networks"], results["inertia"].set_index(["design", "participation", "day"]).sort_index()
    change, nodal = of_designs.against(runs, of_designs.NODAL).sort_index(), runs[runs.design == of_designs.NODAL]
    others, rates = list(of_designs.NETWORKS)[1:], sorted(set(runs.participation))

    change["other consumers and the system operator together"] = change["other consumers"] + change["system operator"]

    def inertia(rate: float) -> list[str]:
        free, alone = limited.loc[of_designs.FREE, rate], limited.loc[of_designs.MACHINES, rate]
        row = [
            f"{free.machines.mean():.1f}",
            f"{alone.machines.mean():.1f}",
            mean(alone.system_cost - free.system_cost),
        ]
        if not rate:
            return [*row, "", "", ""]
        helped = limited.loc[of_designs.SYNTHETIC, rate]
        spared = alone - helped
        return [
            *row,
            mean(spared.machines, "z.1f"),
            mean(spared.system_cost, "z,.0f"),
            f"{helped.inertia_pay.mean():z,.0f}",
        ]

    return {
        "costs": [
            [f"{100 * rate:.0f} %", f"{nodal.system_cost[nodal.participation == rate].mean():,.0f}"]
            + [mean(change.loc[design, rate].system_cost) for design in others]
            + [mean(change.loc[design, rate].redispatch_cost, "z,.0f") for design in others]
            for rate in rates
        ],
        "gains": [
            [party, *(mean(change.loc[others[0], rate][party]) for rate in (rates[0], rates[-1]))]
            for party in (*of_designs.GROUPS, of_designs.REST, change.columns[-1])
        ],
        "inertia": [[f"{100 * rate:.0f} %", *inertia(rate)] for rate in rates],
        "free_rocof": limited.loc[of_designs.FREE].rocof_max_hz_per_s.max(),
        "gap": 100 * runs.solver_gap.max(),
        "limited_gap": 100 * limited.solver_gap.max(),
    }


def frequency_response() -> View:
    results = read("frequency_response")
    trips, modes = results["trip"], results["tie_mode"].query("participation == 1").set_index("gain")
    none, full = trips.iloc[0], trips[trips.participation == 1].set_index("controls")
    words = {
        "AGC only": f"{full.fleet_mw.iloc[0]:.0f} MW, AGC only",
        "IEEE 1547 droop": "with droop of 5 % in 5 s (IEEE 1547)",
        "fast droop": "with droop of 0.5 % in 0.5 s",
        "inertia": "with inertia of H = 50 s",
        "fast droop and inertia": "with fast droop and inertia",
    }
    rows = {"no fleet": none} | {words[name]: row for name, row in full.iterrows()}
    return {
        "trips": [[name, row.nadir_hz, row.rocof_hz_per_s, row.recovery_s] for name, row in rows.items()],
        "lost_mw": none.lost_mw,
        "slow_s": none.recovery_s,
        "quick_s": full.recovery_s["AGC only"],
        "nadir_cut": 100 * (1 - full.nadir_hz["fast droop and inertia"] / none.nadir_hz),
        "mode_hz": modes.mode_hz[0],
        **{f"damping_{gain}": ratio for gain, ratio in modes.damping_ratio.items()},
    }


def market_power() -> View:
    results = read("market_power")
    runs = results["markups"].query("participation == 0").set_index(["markup", "season"])
    profit, fleets = runs.profit.groupby("markup").mean(), results["withholding"].set_index(["aggregators", "season"])
    rise = runs.price[best := profit.iloc[1:].idxmax()] - runs.price[1]

    def row(words: str, count: int) -> list[Any]:
        own = fleets.loc[count]
        change = own.system_cost - fleets.loc[0].system_cost
        spanned = f"{change.mean():+,.0f} ({change.min():+,.0f} to {change.max():+,.0f})" if count else ""
        withheld = f"{100 * own.withheld.fillna(0).mean():.0f} %"
        return [words, withheld, own.regulation_price.mean(), own.profit.mean(), spanned]

    return {
        "withholding": [row("one that offers all", 0), row("one", 1), row("four", 4)],
        "markup": best,
        "profit": profit[best],
        "true_profit": profit[1],
        "price": runs.price[1].mean(),
        "rise": rise.mean(),
        "least_rise": rise.min(),
        "most_rise": rise.max(),
    }


def participation() -> View:
    results = read("participation")
    gains = results["highest"].query("figure == 'no_battery_gain'")
    return _savings(results) | {
        "effects": [
            *_cost_rows(results),
            _percent_row(results, "CO₂", "co2_t"),
            _percent_row(results, "network losses", "loss_mwh"),
            ["gain of a home with no battery", *map(_interval, gains.effect, gains.effect_high - gains.effect)],
        ],
        "co2_ieee30": _in_percent(results, "co2_t").effect["ieee30"],
    }


def participation_rts() -> View:
    results = read("participation_rts")
    curtailed, gaps = (results["highest"].query(f"figure == '{name}'") for name in ("spilled_mwh", "solver_gap"))
    _, *shares = _percent_row(results, "", "spilled_mwh")
    return _savings(results) | {
        "effects": [
            *_cost_rows(results),
            _percent_row(results, "CO₂", "co2_t"),
            ["curtailed energy", *map("{} of {:.1f} GWh".format, shares, curtailed.baseline / 1000)],
            [
                "the widest gap of a day, in the mean over seeds, with no participation and with full",
                *map("{:.1f} and {:.1f} %".format, 100 * gaps.baseline, 100 * gaps["mean"]),
            ],
        ]
    }


def production_cost() -> View:
    def beside(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        results = read(name)
        return results["totals"].set_index("figure"), results["energy"].set_index("fuel")

    view = {}
    for tool in ("plexos", "prescient"):
        totals, energy = beside(f"production_cost_{tool}")
        view |= {
            f"{tool}_cost": totals.difference_percent["cost"],
            f"{tool}_coal": energy.difference_percent["coal"],
            f"{tool}_gas": energy.difference_percent["gas, CC"],
            f"{tool}_price": totals.difference_percent["mean price"],
            f"{tool}_starts": totals.gridflock["starts"],
        }
    return view


def sensitivity() -> View:
    results = read("sensitivity")
    ranking = results["ranking"].set_index("assumption").rename(index=lambda name: name.replace(" ", "_"))
    ends = {name: results[name] for name in ("lowest", "highest")}
    return ends | ranking.mu_star.to_dict() | ranking.mu_star_conf.add_suffix("_half").to_dict()


def ups_fleet() -> View:
    results = read("ups_fleet")
    cases = results["worth"].merge(results["owners"])
    return {
        "cases": [
            [
                case.battery,
                case.cuts_a_day,
                f"{case.worth_millions_a_year:.0f} ({case.worst_season:.0f} to {case.best_season:.0f})",
                case.regulation_mw,
                case.gain_of_owner_and_aggregator,
                f"{case.backup_h_alone:.1f} → {case.backup_h_enrolled:.1f}",
                f"{case.life_years_alone:.1f} → {case.life_years_enrolled:.1f}",
            ]
            for case in cases.itertuples()
        ],
        "solver_margin": cases.solver_margin.max(),
    }


def _in_percent(results: View, figure: str) -> pd.DataFrame:
    """The effect of the highest participation on each network, and the half-width of its interval."""
    rows = results["highest"].set_index("network").query(f"figure == '{figure}'")
    return pd.DataFrame({"effect": rows.effect, "half": rows.effect_high - rows.effect}).div(
        rows.baseline / 100, axis=0
    )


def _savings(results: View) -> View:
    costs = _in_percent(results, "system_cost")
    return (-costs.effect).add_prefix("saving_").to_dict() | costs.half.add_prefix("half_").to_dict()


def _percent_row(results: View, words: str, figure: str) -> list[str]:
    return [words, *(f"{_interval(*row)} %" for row in _in_percent(results, figure).itertuples(index=False))]


def _cost_rows(results: View) -> list[list[str]]:
    parts = results["parts"].set_index(["part", "network"])
    points = 100 * parts.effect / parts.baseline["total"].reindex(parts.index, level="network")
    rows = [[words, *(f"{value:+z.1f}" for value in points[part])] for part, words in _PARTS.items()]
    return [_percent_row(results, "system cost", "system_cost"), *rows]


def _interval(centre: float, half: float) -> str:
    decimals = 2 if half < 0.2 else 1 if half < 3 else 0
    return f"{centre:+z.{decimals}f} ± {half:.{decimals}f}"
