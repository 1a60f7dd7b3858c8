"""The flags that several studies share. A file's flag is named after the scenario's input of that kind."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from gridflock.abm.scenario.files import parse_assignments
from gridflock.common.errors import InputError
from gridflock.experiments.support.values import is_number, parse_values

EnergyPrice = Annotated[Path | None, typer.Option(metavar="FILE", help="Energy prices, in a file or a folder.")]
RegulationPrice = Annotated[Path | None, typer.Option(metavar="FILE", help="Prices of a MW of regulation for an hour.")]
MileagePrice = Annotated[Path | None, typer.Option(metavar="FILE", help="Prices of a MW of mileage. Default: none.")]
AgcSignal = Annotated[Path | None, typer.Option(metavar="FILE", help="A regulation signal from -1 to 1.")]
Zone = Annotated[str | None, typer.Option(metavar="TZ", help="The files' time zone, if they do not show it.")]
Select = Annotated[
    str | None, typer.Option(metavar="NAME", help="A zone or node, in files of prices or load that hold several.")
]
Read = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[INPUT.]KEY=VALUE",
        help="How to read every file or one, as under [inputs] in a scenario: decimal=, or energy_price.column=lmp."
        " May be repeated.",
    ),
]
DAYS_TO_SIMULATE = "Days to simulate, for whatever no file gives."
SimulatedDays = Annotated[int, typer.Option(metavar="N", min=1, max=366, help=DAYS_TO_SIMULATE)]
Rates = Annotated[
    str, typer.Option(metavar="R1,R2,...", help="Participation rates; START:STOP:STEP is a range. 0 is always run.")
]


def numbers(flag: str, text: str, highest: float) -> list[float]:
    """A flag's list, written as for `sweep --vary`. Each number comes once, and they rise."""
    try:
        values = parse_values(text)
    except ValueError as error:
        raise InputError(f"{flag} {text}: {error}.") from None
    for value in values:
        if not (is_number(value) and 0 <= value <= highest):
            raise InputError(f"{flag} {text}: '{value}' is not a number from 0 to {highest:g}.")
    return sorted(set(map(float, values)))


def participation_rates(text: str) -> list[float]:
    """They begin with 0, which the others are set against."""
    rates = [rate for rate in numbers("--rates", text, highest=1) if rate > 0]
    if not rates:
        raise InputError(f"--rates {text}: give at least one rate above 0.")
    return [0.0, *rates]


def settings(changes: list[str] | None, fixed: Mapping[str, str]) -> dict[str, Any]:
    """Those of `--set`. `fixed` has the keys that the study sets itself, each with what to use instead."""
    found = parse_assignments(changes or [])
    for key in found:
        if key in fixed:
            raise InputError(f"--set {key}: this study sets that key itself. Use {fixed[key]} to choose it.")
    return found


def in_words(settings: Mapping[str, Any]) -> str:
    """To follow a note on a study's own settings."""
    changes = ", ".join(f"{key}={value}" for key, value in settings.items())
    return f" These keys were then changed: {changes}." if changes else ""


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"
