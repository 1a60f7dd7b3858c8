"""`gridflock sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridflock.common.errors import InputError
from gridflock.experiments.support.console import FAILED, INTERRUPTED, console, errors, print_table
from gridflock.experiments.support.scenarios import ScenarioArgument, SetOption

if TYPE_CHECKING:
    from gridflock.abm import Scenario
    from gridflock.experiments.sweeps import Sweep

_MOST_ROWS = 30
WorkersOption = Annotated[int | None, typer.Option(metavar="N", help="Local processes. Default: one for each core.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster whose scheduler is at this address.")
]

SampleDaysOption = Annotated[
    int | None, typer.Option(metavar="N", help="Estimate a year from so many of its days. More can be added later.")
]


def command(
    *,
    scenario: ScenarioArgument = "ieee30",
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=V1,V2,...", help="A key and its values; START:STOP:STEP is a range. May be repeated."
        ),
    ],
    changes: SetOption = None,
    seeds: Annotated[
        int | None,
        typer.Option(metavar="N", help="Replicates, from the scenario's seed on. Default: 3, or 1 with --sample-days."),
    ] = None,
    sample_days: SampleDaysOption = None,
    warm_up_days: Annotated[
        int | None, typer.Option(metavar="N", help="Days that are run before each sampled day. Default: 1.")
    ] = None,
    baseline: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Measure effects from here, with the other varied keys held equal. May be repeated."
            " Default: the lowest or first value of every key.",
        ),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or that of a sweep to resume or extend.")],
) -> None:
    """Run every combination of some keys' values at several seeds, and report the paired effects."""
    from gridflock.abm.scenario.files import parse_assignments
    from gridflock.experiments.support.values import parse_varied
    from gridflock.experiments.sweeps import run_sweep
    from gridflock.experiments.sweeps.display import shown_progress

    varied = parse_varied(vary)
    base = _base_scenario(scenario, parse_assignments(changes or []), varied)
    for assignment in baseline or []:
        if "=" not in assignment:
            raise InputError(f"--baseline {assignment}: write KEY=VALUE, such as households.participation=0.")
    try:
        with shown_progress() as show:
            sweep = run_sweep(
                base,
                varied,
                out,
                seeds=seeds,
                baseline=parse_assignments(baseline or []),
                workers=workers,
                scheduler=scheduler,
                on_progress=show,
                sample_days=sample_days,
                warm_up_days=warm_up_days,
            )
    except KeyboardInterrupt:
        errors.print(f"Interrupted. The runs that finished are stored in {out}, and the same command resumes.")
        raise typer.Exit(INTERRUPTED) from None
    _show(sweep, out)
    if len(sweep.failed):
        raise typer.Exit(FAILED)


def _base_scenario(source: str, changes: dict[str, Any], varied: dict[str, list[Any]]) -> "Scenario":
    """With the first of each key's values, since the other settings may be valid only beside them."""
    from gridflock.abm import Scenario

    for key in changes.keys() & varied.keys():
        raise InputError(f"{key}: it is both set and varied. Drop its --set or its --vary.")
    return Scenario.load(source, changes | {key: values[0] for key, values in varied.items()})


def _show(sweep: "Sweep", out: Path) -> None:
    from gridflock.abm.results.folder import REPORT_FILE
    from gridflock.experiments.sweeps.findings import about_baseline, answer, cautions, effect_table
    from gridflock.experiments.sweeps.folder import RUNS_FILE

    if 0 < len(costs := effect_table(sweep, "system_cost")) <= _MOST_ROWS:
        header = [name.rpartition(".")[2] for name in costs]
        print_table(costs.itertuples(index=False), header, "System cost, with 95 % confidence intervals")
        console.print(f"{about_baseline(sweep)}\n")
    for sentence in answer(sweep):
        console.print(sentence)
    for caution in cautions(sweep):
        console.print(f"! {caution}", style="yellow")
    console.print(f"Runs: {out / RUNS_FILE}\nReport: {out / REPORT_FILE}")
