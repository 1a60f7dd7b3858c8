"""What the replay page knows of a run, as plain lists and dictionaries. A series has a value for each interval."""

from pathlib import Path
from typing import Any

from gridflock.abm.report.diagram import diagram_of
from gridflock.abm.viewer.content import conversation, events, grid, inside
from gridflock.abm.viewer.content.window import Window

_SYSTEM = (
    "load_mw", "solar_mw", "generation_mw", "storage_mw", "loss_mw", "unserved_mw", "price_day_ahead", "price_real_time"
)  # fmt: skip


def content_of(window: Window) -> dict[str, Any]:
    results, times = window.results, window.times
    scenario, diagram = results.scenario, diagram_of(results)
    agents, homes = conversation.agents(window), inside.homes(window)
    return {
        "title": Path(scenario.grid.case).name,
        "subtitle": (
            f"{scenario.households.participation:.0%} of battery owners take part"
            f" · {len(homes)} of {scenario.households.count:,} household agents are sampled"
        ),
        "currency": scenario.tariff.currency,
        "notes": window.notes() + inside.notes(window),
        "warnings": results.summary["flags"],
        "stepMinutes": scenario.time.step_minutes,
        "intervals": [{"day": f"{time:%a %d %b %Y}", "minute": 60 * time.hour + time.minute, "zone": time.tzname()}
                      for time in times],
        "system": window.series(window.table("system"), _SYSTEM),
        "box": diagram.box,
        "buses": grid.buses(window, diagram),
        "branches": grid.branches(window, diagram),
        "units": grid.units(window),
        "stores": grid.stores(window),
        "resources": grid.resources(window),
        "transfers": grid.transfers(window),
        "agents": agents,
        "messages": conversation.messages(window, [agent["name"] for agent in agents]),
        "events": events.events(window),
        "ticks": inside.ticks(window),
        "recordedPrices": scenario.market.mode == "replay",
        "homesPerAgent": results.summary["homes"] / scenario.households.count,
        "weightings": {each.name: each.settings.weighting for each in scenario._each_aggregator()},
        "splits": inside.splits(window),
        "homes": homes,
    }  # fmt: skip
