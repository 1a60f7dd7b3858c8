"""New York and Germany."""

from typing import Any

from figures.measured import read

View = dict[str, Any]
_EFFECTS = {  # each with its words, its unit and its decimals
    "system_cost": ("system cost, millions", 1e6, 1),
    "co2_t": ("CO₂, thousand tonnes", 1e3, 0),
    "price_day_ahead": ("day-ahead price, per MWh", 1, 2),
    "regulation_price": ("regulation price, per MW·h", 1, 1),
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

    def effect(region: str, figure: str, change: str) -> tuple[float, float]:
        row, unit = tables[region].loc[(figure, change)], _EFFECTS[figure][1]
        return row.effect / unit, (row.effect_high - row.effect_low) / 2 / unit

    cells = [(region, change) for region in ("new_york", "germany") for change in ("participation", "placebo")]
    rows = [
        [words, *("{1:+z.{0}f} ± {2:.{0}f}".format(places, *effect(at, figure, change)) for at, change in cells)]
        for figure, (words, _, places) in _EFFECTS.items()
    ]
    view: View = {"effects": rows}
    for region in tables:
        cost, half = effect(region, "system_cost", "participation")
        view |= {f"{region}_saving": -cost, f"{region}_half": half}
    return view
