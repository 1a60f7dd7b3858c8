"""The studies of batteries, fleets and homes, which need the market for prices at most."""

from typing import Any

import pandas as pd

from figures.measured import read

View = dict[str, Any]


def ageing() -> View:
    results = read("ageing")
    errors, field = results["errors"].set_index("model"), results["field"].query("model == 'lfp'")
    errors, lost = errors.loc[["lfp", "nmc", "millner"]], -100 * field.capacity.diff().fillna(field.capacity - 1)
    return {
        "errors": [
            ["root-mean-square error, cells that stood", *errors.calendar_rmse_points, ""],
            ["root-mean-square error, cells that were cycled", *errors.cycle_rmse_points, ""],
            ["the solar battery's mean loss a year, over eight years", *errors.solar_battery_points_a_year, "2 to 3"],
        ],
        "cycles": field.full_cycles.mean(),
        "first_year": lost.iloc[0],
        "last_year": lost.iloc[-1],
    }


def arbitrage() -> View:
    def long_island(name: str) -> pd.Series:
        return read(name)["zones"].set_index("zone").loc["LONGIL"].drop("days")

    first, second, own = long_island("arbitrage_2016"), long_island("arbitrage"), read("arbitrage_own")["sizes"]
    published = 3 * own.published_a_year.to_numpy()
    left = (published - first - second) / first
    return {
        "profits": [
            ["Long Island, day ahead, 2016", *first],
            ["Long Island, day ahead, 2017", *second],
            ["published, 2016 to 2018 together", *published],
            ["the simulation's best bus, 7 days scaled to a year", *own.profit_a_year],
        ],
        "two_years": first.iloc[0] + second.iloc[0],
        "least_left": left.min(),
        "most_left": left.max(),
    }


def cloud_storage() -> View:
    results = read("cloud_storage")
    totals, pool, even = results["totals"], results["pooling"].iloc[-1], results["break_even"]
    saving, booking = 100 * (1 - totals["rented space"] / totals["own battery"]), results["booking"]
    booking = booking[booking.cost_per_kwh == 150]
    columns = ["grid only", "solar only", "own battery", "published own battery", "rented space"]
    return {
        "totals": [
            [f"{row['season']}, {row['users']} users", *row[[*columns, "published rented space", "operator's profit"]]]
            for _, row in totals.iterrows()
        ],
        "least_saving": saving.min(),
        "most_saving": saving.max(),
        "pooled_size": pool["battery for the same schedules, %"],
        "solar_only": pool["solar only"],
        "netted": pool["netting alone"],
        "own_batteries": pool["own batteries"],
        "break_even": [
            ["break-even cost of capacity, per kWh", *_set(even.break_even_per_kwh, ".0f")],
            ["a member's gain a day at 150 per kWh, booking by need", *_set(booking.gain_by_need, "z.3f")],
            [
                "the same, [counting the rent](../homes.md#renters-who-count-the-rent)",
                *_set(booking.gain_by_saving, "z.3f"),
            ],
        ],
    }


def fairness() -> View:
    ends = read("fairness")["fairness"].set_index(["power", "redistribution", "weighting"]).sort_index()
    recorded = read("fairness_regd")["fairness"].set_index(["power", "weighting"]).sort_index()
    published = {
        "priority": "near 1 within 10 to 20 steps",
        "capacity": "the same",
        "energy": "the same",
        "soc": "lower, and ages faster",
    }
    half_c = ends.loc["0.5 C", "ordered"]
    return {
        "weightings": [
            [f"`{name}`", half_c.jain_charge[name], f"{half_c.mean_fade_percent[name]:.3f} %", words]
            for name, words in published.items()
        ],
        **{way: ends.jain_charge["2 kW", way, "priority"] for way in ("proportional", "ordered")},
        "on_regd": recorded.jain_charge["0.5 C", "priority"].item(),
    }


def hiems() -> View:
    def column(results: View) -> list[str]:
        income = results["bids"].pivot(index="energy_share", columns="bids", values="income_a_day")
        gain, splits = 100 * (income.dynamic / income.constant - 1), results["dispatchers"][:3]
        regret, alphas = results["regret"].set_index("scenarios").regret_percent, results["alpha"]
        return [
            f"{gain[1]:+z.1f} %",
            f"{gain[0.1]:+z.0f} %",
            f"{regret['10']:z.1f}, {regret['100']:z.1f} %",
            ", ".join(_set(splits.score, ".2f")),
            ", ".join(_set(splits.cycles_lithium, ".2f")),
            ", ".join(_set(splits.first_replacement_years, ".1f")),
            f"{results['solar'].set_index('solar_scale').score[1.6]:.2f}",
            ", ".join(f"{alpha:f}".rstrip("0") for alpha in alphas.alpha[alphas.knee]),
        ]

    published = {
        "1. income of dynamic over constant bids": "+22 %",
        "the same, with a tenth of the energy": "",
        "2. regret in income: 10 and 100 scenarios": "−7.0, −4.0 %",
        "3. score: HiEMS, participation, master-slave": "0.92, 0.90, 0.82",
        "lithium cycles a day": "0.23, 1.20, 1.22",
        "years to the first replacement": "8.9, 3.1, 1.2",
        "4. score at 1.6 times the sun": "0.14",
        "5. α at the knee: these batteries, and homes'": "0.2",
    }
    own, pjm = column(read("hiems_own")), column(read("hiems"))
    return {"experiments": list(zip(published, own, pjm, published.values(), strict=True))}


def hosting_capacity() -> View:
    roofs = read("hosting_capacity")["capacity"].groupby(["feeder", "control"], sort=False)
    return {
        "roofs": [
            [f"`{feeder}`" + ", volt-var" * (control != "none"), *rows.roof_kw] for (feeder, control), rows in roofs
        ],
        "loading_limit": roofs.by_loading_kw.last()["low_voltage", "volt_var"],
    }


def peak_shaving() -> View:
    savings = read("peak_shaving")["savings"].set_index(["discharge_mw", "costing"])
    savings = savings[["blind_saving_a_day", "best_saving_a_day"]]
    least, *_, most = savings.index.unique("discharge_mw")
    best = savings.best_saving_a_day[most]
    return {
        "savings": [
            [f"{mw:.1f} MW", *savings.loc[mw, "whole-plants"], *savings.loc[mw, "pro-rata"]] for mw in (least, most)
        ],
        "ratio": best["whole-plants"] / best["pro-rata"],
    }


def regulation_revenue() -> View:
    def row(words: str, name: str) -> list[Any]:
        results = read(name)
        year = results["revenue"].set_index("period").loc["year"]
        return [words, results["price"], year.wbs_rule, year.hiems_rule, f"{results['break_even_percent']:.1f} %"]

    own = row("the simulation's own, 7 days, no mileage pay", "regulation_revenue")
    return {
        "revenues": [
            own,
            row("NYISO, 13 April 2024, with PJM's RegD", "regulation_revenue_nyiso"),
            row("PJM, July 2022, with RegD of July 2020", "regulation_revenue_pjm"),
            ["published: a year of NYISO", "not given", "221,411", "", "23.8 %"],
        ],
        "own": own[2],
    }


def value_stacking() -> View:
    results = read("value_stacking")
    values, shares, errors = (results[name] for name in ("services", "policies", "forecasts"))
    shares = shares.set_index(shares.columns[0])
    errors = errors.set_index(["forecast", "quantity"])
    return {
        "services": [["value", *values.iloc[:, 1]]],
        "policies": [[f"`{name}`", *(f"{100 * share:.0f} %" for share in shares[name])] for name in shares],
        "forecasts": [
            [f"`{name}`", *(cell for kind in ("load", "solar") for cell in _errors(errors.loc[name, kind]))]
            for name in errors.index.unique("forecast")
        ],
    }


def _errors(row: pd.Series) -> list[Any]:
    return [row.mae, row.rmse, f"{100 * row.coverage:.0f} %"]


def _set(values: pd.Series, form: str) -> list[str]:
    return [format(value, form) for value in values]
