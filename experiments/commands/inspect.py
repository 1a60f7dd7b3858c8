"""`gridflock inspect`."""

import json
from typing import Annotated, Any

import typer

from gridflock.experiments.support.console import console

_GAPS_SHOWN = 10


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def command(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A time series (a file, folder or quoted pattern), a network or system, or a table of equipment.",
        ),
    ],
    column: Annotated[str | None, _option("NAME", "The column of values.")] = None,
    select: Annotated[
        list[str] | None, _option("NAME", "A zone, node, customer, sheet or day. May be repeated.")
    ] = None,
    zone: Annotated[str | None, _option("TZ", "The time zone of the stamps: an IANA name, or such as UTC+10.")] = None,
    unit: Annotated[str | None, _option("NAME", "The unit of the values, such as kW, kWh or EUR/MWh.")] = None,
    date_order: Annotated[str | None, _option("ORDER", "dmy, mdy or ymd.")] = None,
    stamps: Annotated[str | None, _option("EDGE", "Whether stamps mark an interval's start or end.")] = None,
    time_column: Annotated[str | None, _option("NAME", "The column of stamps.")] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, _option("NAME", "The code page, such as cp1250.")] = None,
    first: Annotated[str | None, _option("TIME", "The first row's time, in a file without dates.")] = None,
    step_s: Annotated[float | None, _option("SECONDS", "The time from one row to the next.")] = None,
    max_gap_h: Annotated[float | None, _option("HOURS", "The longest gap that is filled.")] = None,
    hold: Annotated[bool, typer.Option("--hold", help="Each value holds until the next row.")] = False,
    missing: Annotated[list[str] | None, _option("TEXT", "A cell that means no value. May be repeated.")] = None,
    cumulative: Annotated[str | None, _option("true|false", "Whether the values are a running total.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show how a data file is read: what was detected, the first rows, the range and the gaps."""
    options = {name: value for name, value in locals().items() if name not in ("file", "as_json")}
    from gridflock.abm.inputs.inspection import inspected

    report = inspected(file, options | {"hold": hold or None})
    if as_json:
        print(json.dumps(report, indent=2))
    elif report["holds"] == "series":
        _show_series(report)
    else:
        _show_other(report)


def _show_series(report: dict[str, Any]) -> None:
    figures = {
        "rows": f"{report['rows']:,}",
        "first": report["first"],
        "last": report["last"],
        "step": f"{report['step_s']:g} s",
        **{name: f"{report[name]:.7g} {report['unit'] or ''}" for name in ("mean", "min", "max")},
        **({"energy": f"{report['energy']:,.3f} {report['energy_unit']}"} if report["energy_unit"] else {}),
    }
    gaps = [(gap["start"], f"to {gap['end']}, {'filled' if gap['filled'] else 'left open'}") for gap in report["gaps"]]
    _section(f"Read '{report['name']}' as", sorted(report["detected"].items()))
    _section("First rows (interval starts)", [(time, f"{value:.10g}") for time, value in report["head"]])
    _section("Range", list(figures.items()))
    _section(f"Gaps: {len(gaps) or 'none'}", gaps[:_GAPS_SHOWN] + [("…", "")] * (len(gaps) > _GAPS_SHOWN))


def _show_other(report: dict[str, Any]) -> None:
    def shown(values: dict[str, Any]) -> list[tuple[str, str]]:
        return [(name, f"{value:.8g}" if isinstance(value, float) else str(value)) for name, value in values.items()]

    plain = {name: value for name, value in report.items() if not isinstance(value, dict | list)}
    _section(f"Read as {plain.pop('holds')}", shown(plain))
    for name, value in report.items():
        if isinstance(value, dict | list) and value:
            _section(_title(name), shown(value) if isinstance(value, dict) else [(text, "") for text in value])


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize().replace(" mwh", ", MWh").replace(" mw", " MW")


def _section(title: str, rows: list[tuple[str, str]]) -> None:
    console.print(title, style="bold")
    for name, value in rows:
        console.print(f"  {name:<{max(len(name) for name, _ in rows)}}  {value}".rstrip())
    console.print(end="\n" if rows else "")
