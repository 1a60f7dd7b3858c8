"""What changes as participation goes from 0 to 100 %?

It sweeps the share of battery owners who lend their battery to the aggregator, on both networks, with paired seeds.
"""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from gridflock.abm import Scenario
from gridflock.common.errors import GridflockError, InputError
from gridflock.experiments.cases import enrolment
from gridflock.experiments.cases.enrolment_findings import findings
from gridflock.experiments.commands.sweep import SampleDaysOption, SchedulerOption, WorkersOption
from gridflock.experiments.support import options
from gridflock.experiments.support.scenarios import SetOption
from gridflock.experiments.support.study import StudyOutput, run_study
from gridflock.experiments.sweeps import Sweep, run_sweep
from gridflock.experiments.sweeps.display import shown_progress
from gridflock.experiments.sweeps.findings import cautions
from gridflock.experiments.sweeps.report import drawings

NETWORKS = ("ieee14", "ieee30")
RATES = "0.05,0.1,0.15,0.2,0.3,0.5,1"  # close together where regulation saturates
_QUOTED = ("system_cost", "co2_t", "loss_mwh", "spilled_mwh", "starts", "solver_gap", "no_battery_gain")
Folder = Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the sweeps here, to resume or extend them.")]
System = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Run a spring and a summer week of a system in RTS-GMLC's layout.")
]


def study(
    out: StudyOutput,
    rates: options.Rates = RATES,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Replicates, unless days are sampled.")] = 3,
    changes: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    sweeps: Folder = None,
    sample_days: SampleDaysOption = None,
    system: System = None,
) -> None:
    vary = {enrolment.RATE: options.participation_rates(rates)}
    settings = options.settings(changes, {enrolment.RATE: "--rates", "grid.case": "--system or `gridflock sweep`"})
    if system is None:
        scenarios = {network: Scenario.load(network, settings) for network in NETWORKS}
        out.note(f"Each run is the network's named scenario.{options.in_words(settings)}")
    else:
        if sample_days:
            raise InputError("--sample-days: with --system, this study runs whole weeks. Use `gridflock sweep`.")
        scenarios = enrolment.weeks_of(system, settings)
        when = " and ".join(f"{24 * each.time.days} hours from {each.time.start}" for each in scenarios.values())
        out.note(f"The runs are {when} on {system}, with the default homes.{options.in_words(settings)}")
    out.note(
        "A home's gain is the fall in its own bill less earnings plus wear, over the whole run, between two runs of one"
        " seed. ± gives a 95 % confidence interval over the seeds."
        + f" Figures are a year's, from {sample_days} sampled days with a seed each."
        * bool(sample_days)
    )
    done, folder = {}, sweeps or out.folder
    for network, scenario in scenarios.items():
        out.status(f"Sweeping {network}")
        try:
            with shown_progress() as show:
                done[network] = run_sweep(
                    scenario,
                    vary,
                    folder / network,
                    seeds=None if sample_days else seeds,
                    sample_days=sample_days,
                    workers=workers,
                    scheduler=scheduler,
                    keep=enrolment.TABLES,
                    on_progress=show,
                )
        except KeyboardInterrupt:
            out.status(f"The runs that finished are stored. To resume, give --sweeps {folder} and a new --out.")
            raise
        if len(done[network].failed):
            raise GridflockError(f"Some runs failed, so nothing is concluded. {folder / network} has their reasons.")

    effects = {network: enrolment.effects(sweep) for network, sweep in done.items()}
    out.figure(
        "participation",
        "Both networks" if system is None else "The system",
        enrolment.main_figure(effects),
        enrolment.CAPTION,
    )
    for network, sweep in done.items():
        _report(out, network, sweep, effects[network])
    table = pd.concat(effects, names=["network"]).reset_index(level=0)
    out.table("effects", "The numbers in the first figure", table[table.figure.isin(enrolment.PANELS)])
    highest = max(vary[enrolment.RATE])
    parts = pd.concat({network: sweep.splits for network, sweep in done.items()}, names=["network"]).reset_index(
        level=0
    )
    out.keep(
        highest=table[(table[enrolment.RATE] == highest) & table.figure.isin(_QUOTED)],
        parts=parts[(parts[enrolment.RATE] == highest) & (parts.split == "cost")],
    )


def _report(out: StudyOutput, network: str, sweep: Sweep, effects: pd.DataFrame) -> None:
    for finding in findings(effects):
        out.finding(f"{network}: {finding}")
    for caution in cautions(sweep):
        out.note(f"{network}: {caution}")
    for block in drawings(sweep):
        if block.figure is not None:
            topic = block.title.split()[0].lower()
            out.figure(f"{network}-{topic}", f"{network}: {block.title}", block.figure, block.caption)


if __name__ == "__main__":
    run_study(study)
