"""How commands name a scenario, and change its keys."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gridflock.abm import Scenario

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        help="A TOML file, or ieee30, ieee14, ieee30-winter, ieee14-summer, ieee30-regd, five-bus, new-york, ups-fleet"
        " or vpp."
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key. May be repeated."),
]


def load_scenario(source: str, changes: list[str] | None) -> "Scenario":
    from gridflock.abm import Scenario
    from gridflock.abm.scenario.files import parse_assignments

    return Scenario.load(source, parse_assignments(changes or []))
