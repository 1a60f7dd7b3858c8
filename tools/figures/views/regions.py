"""New York and Germany."""

from typing import Any

from figures.measured import read

View = dict[str, Any]
_EFFECTS = {  # each with its words and its decimals
    "system_cost": ("system cost, %", 2),
    "co2_t": ("CO₂, %", 2),
    "price_day_ahead": ("day-ahead price, %", 2),
    "regulation_price": ("regulation price, %", 0),
    "no_battery_net_cost": ("cost of a home with no battery, %", 2),
}


def real_markets() -> View:
    germany, new_york = (
        read("backcasts")[name].set_index(["months", "parameters"]) for name in ("germany", "new_york")
    )

    def rows(table: Any, months: dict[str, str], columns: list[str]) -> list[list[Any]]:
        return [
            [f"{words}, {when}", *table.loc[(name, when), columns]]
            for name, words in months.items()
            for when in ("before", "after")
        ]

    in_germany = {
        "fitted": "January, May, September (fitted)",
        "left out": "March, July, November (left out)",
        "all": "all six",
    }
    in_new_york = {
        "fitted": "May, July, September (fitted)",
        "left out": "November (left out)",
        "all": "all four",
        "January": "January in real time (fitted)",
        "March": "March in real time (left out)",
    }
    usual = ["mae", "yesterday_mae", "r"]
    view: View = {
        "germany": rows(
            germany, in_germany, [*usual, "spread_ratio", "battery_ratio", "lignite", "coal", "gas", "nuclear"]
        ),
        "new_york": rows(new_york, in_new_york, [*usual, "city_spread_ratio", "battery_ratio"]),
    }
    for region, table in (("germany", germany), ("new_york", new_york)):
        view |= {f"{region}_{name}": value for name, value in table.loc[("all", "after")].items()}
    return view


def real_effects() -> View:
    tables = {region: table.set_index(["figure", "change"]) for region, table in read("regions_year").items()}

    def percent(region: str, figure: str, change: str = "participation") -> tuple[float, float]:
        row = tables[region].loc[(figure, change)]
        return 100 * row.effect / row.baseline, 50 * (row.effect_high - row.effect_low) / row.baseline

    cells = [(region, change) for region in ("new_york", "germany") for change in ("participation", "placebo")]
    rows = [
        [
            words,
            *("{1:+z.{0}f} ± {2:.{0}f}".format(places, *percent(region, figure, change)) for region, change in cells),
        ]
        for figure, (words, places) in _EFFECTS.items()
    ]
    view: View = {"effects": rows}
    for region, table in tables.items():
        effect, half = percent(region, "system_cost")
        millions = -table.effect["system_cost", "participation"] / 1e6
        view |= {f"{region}_saving": -effect, f"{region}_half": half, f"{region}_millions": millions}
    return view
