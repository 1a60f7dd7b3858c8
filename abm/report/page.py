"""The report of one run."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from gridflock.abm.report import charts, designs
from gridflock.abm.report.answer import answer
from gridflock.abm.report.html import Block, render_page
from gridflock.abm.report.network import narrow_network_chart, network_chart
from gridflock.abm.results.folder import Results
from gridflock.abm.results.headline import ABOUT_HOMES, HEADLINE, audit_rows
from gridflock.abm.results.measures import balance_of, payments
from gridflock.abm.results.units import unit_of


def write_report(results: Results, path: Path) -> None:
    scenario, summary = results.scenario, results.summary
    days = scenario.time.days
    subtitle = (
        f"{days} day{'s' * (days > 1)} from {scenario.time.start:%A %d %B %Y} ({scenario.time.zone})."
        f" {len(results.households):,} agents stand for {summary['homes']:,.0f} homes, and"
        f" {scenario.households.participation:.0%} of the battery owners take part. Seed {scenario.seed}."
        f" Money is in {scenario.tariff.currency}."
    )
    if days > charts.DAILY_AFTER_DAYS:
        subtitle += " Charts of the whole run show each day's mean, so they hide the peaks within a day."
    if scenario.output.detail != "full":
        subtitle += f" Some charts are left out, as output.detail is {scenario.output.detail}."
    blocks = [
        Block("In short", paragraphs=answer(results), warnings=summary["flags"]),
        *_charts(results),
        *_events(results),
        *designs.blocks(results),
        Block(
            "Main figures",
            f"{ABOUT_HOMES} The command 'gridflock export' writes all of the run's tables as CSV.",
            table=_main_figures(results),
        ),
        Block("Agents", "All but the homes and the case's own units.", table=_agents(results)),
        Block(
            "Who paid whom",
            "Totals of the ledger, with payments both ways netted.",
            table=_net_payments(results),
        ),
        Block(
            f"Audit: {'passed' if summary['audit']['passed'] else 'FAILED'}",
            table=pd.DataFrame(audit_rows(summary), columns=["check", "largest residual", "verdict"]),
        ),
        Block("Scenario", "This text repeats the run.", code=scenario.to_toml()),
    ]
    path.write_text(
        render_page(f"gridflock run on {Path(scenario.grid.case).name}", subtitle, blocks), encoding="utf-8"
    )


def _charts(results: Results) -> Iterator[Block]:
    """Those whose tables were kept."""
    kept = results.tables
    yield Block(
        "Dispatch", "What stands above the dotted line is lost in the network.", figure=charts.dispatch_chart(results)
    )
    yield Block("Prices", "Lines give the price at the load's centre.", figure=charts.price_chart(results))
    if "storage" in kept:
        yield Block("Batteries", "Backup reserves count in the state of charge.", figure=charts.storage_chart(results))
    if any(len(part) for part in results.parts("resources")):
        caption = "Loads and producers that decide their own power. Dotted lines show what they bought a day ahead."
        yield Block("Resources", caption, figure=charts.resource_chart(results))
    if "ticks" in kept and results.scenario.time.with_ticks:
        caption = "The hour in which the automatic generation control (AGC) asked for the most."
        yield Block("Regulation", caption, figure=charts.regulation_chart(results))
    if "branches" in kept:
        yield Block(
            "Network",
            "Buses carry the case's own numbers, as in the branches' names. The tables use pandapower's index instead,"
            " which counts from 0; the table bus_names links the two. Circles are generators, with their mean output;"
            " on a narrow screen, those that ran are filled.",
            figure=network_chart(results),
            narrow_figure=narrow_network_chart(results),
        )
        yield Block("Losses and loading", figure=charts.loss_chart(results))


def _events(results: Results) -> Iterator[Block]:
    if len(rows := results.demand_response):
        table = rows[["programme", "aggregator", "hours", "delivered_mwh", "payment"]]
        table.insert(0, "start", rows.time.dt.strftime("%Y-%m-%d %H:%M"))
        units = {"delivered_mwh": "delivered, MWh", "payment": f"payment, {results.scenario.tariff.currency}"}
        caption = "All customers pay for these events. A row of 0 hours settles a season."
        yield Block("Demand response", caption, table=table.rename(columns=units))


def _main_figures(results: Results) -> pd.DataFrame:
    currency, summary = results.scenario.tariff.currency, results.summary
    rows = [(each.label, summary.get(name), unit_of(name, currency)) for name, each in HEADLINE.items()]
    return pd.DataFrame([row for row in rows if row[1] is not None], columns=["figure", "value", "unit"])


def _agents(results: Results) -> pd.DataFrame:
    agents = results.agents[(results.agents.kind != "Generator") | results.agents.from_python]
    agents = agents[agents.role != "homes"]
    money = [round(balance_of(results, [name]), 2) for name in agents.name]
    return agents[["name", "kind"]].assign(**{f"received less paid, {results.scenario.tariff.currency}": money})


def _net_payments(results: Results) -> pd.DataFrame:
    units = dict.fromkeys(results.units.generator, "generators")
    keys = ["payer", "payee", "item"]
    rows = pd.DataFrame([(*key, amount) for key, amount in payments(results).items()], columns=[*keys, "amount"])
    paid = rows.replace({"payer": units, "payee": units}).groupby(keys).amount.sum()
    net = paid.sub(paid.swaplevel(0, 1).rename_axis(paid.index.names), fill_value=0.0)
    return (
        net[net >= 0.005]
        .round(2)
        .sort_values(ascending=False)
        .reset_index(name=f"amount, {results.scenario.tariff.currency}")
    )
