"""The firm capacity of a scenario's homes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm.scenario.schema import Scenario
from gridflock.common.arrays import Floats
from gridflock.experiments.adequacy.fleet import WORDS, HomeFleet, Limit, calls_of, online_share
from gridflock.experiments.adequacy.habits import BATTERIES, habits, riskiest_days
from gridflock.experiments.adequacy.sampling import Case, Estimate, Sampler
from gridflock.experiments.adequacy.system import System, load_factor, system_of

Tell = Callable[[str, int, int], object]  # what is being done, and how many of how many steps are over
_RATES = (0.0, 0.25, 0.5, 0.75, 1.0)
_NEAR = 0.05  # of participation, on each side, for the worth of the next home


@dataclass(frozen=True, kw_only=True, eq=False)
class FirmCapacity:
    system: System
    sampler: Sampler
    case: Case  # as the scenario has it
    load_factor: float
    figures: dict[str, Any]
    by_participation: pd.DataFrame
    by_limit: pd.DataFrame
    risk_mwh: Floats  # by hour, with the fleet
    notes: list[str]


class _Setting:
    """A scenario's system at the standard, and what its homes do on the days at most risk."""

    def __init__(self, scenario: Scenario, years: int, days: int, standard: float, workers: int, tell: Tell) -> None:
        self.system = system = system_of(scenario)
        self.sampler = Sampler(system.units, system.day, years, scenario.seed, workers)
        table = self.sampler.table
        factor = load_factor(system, table, system.rest_mw, standard)
        watched = riskiest_days(system, table.mean_short_mw(factor * system.load_mw + system.rest_mw), days)
        calls, about_calls = calls_of(scenario, system.times)
        self.fleet, rest_mw = _fleet(system, watched, factor, calls, tell)
        self.factor = load_factor(system, table, rest_mw, standard)
        self.bare = Case(self.factor * system.load_mw + rest_mw, system.batteries)
        self.notes = [*_notes(system, watched, self.factor, standard), about_calls, *system.notes]

    def at(self, participation: float) -> Case:
        return self.fleet.enrolled(self.fleet.kept(self.bare, participation), participation)


def enrolment_gains_mw(
    scenario: Scenario, rates: Sequence[float], years: int, days: int, standard_days: float
) -> list[float]:
    """Only `enrolment_gain_mw` of `firm_capacity`, at each rate of participation."""
    setting = _Setting(scenario, years, days, standard_days, 1, lambda *_: None)
    gains = [setting.sampler.elcc(setting.at(rate), setting.at(0.0))[0] for rate in rates]
    return [float(gain) if np.isfinite(gain) else 0.0 for gain in gains]


def firm_capacity(
    scenario: Scenario, years: int, days: int, standard_days: float, workers: int = 1, tell: Tell = lambda *_: None
) -> FirmCapacity:
    """`days` of the full model show what the homes do, and `years` of the fast one what that is worth."""
    setting, rate = _Setting(scenario, years, days, standard_days, workers, tell), scenario.households.participation
    system, sampler, fleet, factor = setting.system, setting.sampler, setting.fleet, setting.factor
    at, bare = setting.at, setting.bare
    low, high = max(rate - _NEAR, 0.0), min(rate + _NEAR, 1.0)
    kept, rates = fleet.kept(bare, rate), sorted({*_RATES, rate})
    pairs: dict[Any, tuple[Case, Case]] = {
        **{limit.name: (fleet.enrolled(kept, rate, limit), kept) for limit in Limit},
        **{("all", each): (at(each), bare) for each in rates},
        **{("fleet", each): (at(each), fleet.kept(bare, each)) for each in rates if each != rate},
        "kept": (kept, bare),
        "enrolling": (at(rate), at(0.0)),
        "next": (at(high), at(low)),
    }
    elcc: dict[Any, Estimate] = {}
    for name, (case, without) in pairs.items():
        tell(f"Sampling {years:,} years for each case", len(elcc), len(pairs))
        elcc[name] = sampler.elcc(case, without)
    elcc["fleet", rate] = elcc[Limit.DEVICES.name]
    kw_per_home = 1000 / system.owners / (high - low) if system.owners else np.nan
    estimates = {
        **dict(zip(("lole_h", "eue_mwh", "lole_days"), sampler.risk(at(rate)), strict=True)),
        "elcc_mw": elcc["fleet", rate],
        **dict(zip(("lole_h_without", "eue_mwh_without", "lole_days_without"), sampler.risk(kept), strict=True)),
        "elcc_not_enrolled_mw": elcc["kept"],
        "elcc_ideal_mw": elcc[Limit.IDEAL.name],
        "enrolment_gain_mw": elcc["enrolling"],
        "next_home_kw": Estimate(*(kw_per_home * value for value in elcc["next"])),
    }
    figures = {
        **{
            f"{name}{end}": value
            for name, each in estimates.items()
            for end, value in zip(("", "_se"), each, strict=True)
        },
        "fleet_mw": rate * sum(fleet.lent[f"{kind} rated discharge"].mean() for kind in BATTERIES),
        "fleet_mwh": rate * sum(fleet.lent[f"{kind} full"].mean() for kind in BATTERIES),
        "enrolled_homes": rate * system.owners,
        "load_factor": factor,
        "peak_load_mw": float(factor * system.load_mw.max()),
        "capacity_mw": float(system.units.max_mw.sum()),
        "years": years,
    }
    risk_mwh = sum(by_hour for _, by_hour in sampler.batches(at(rate))) / years
    return FirmCapacity(
        system=system,
        sampler=sampler,
        case=at(rate),
        load_factor=factor,
        figures={name: value if np.isfinite(value) else None for name, value in figures.items()},
        by_participation=_by_participation(rates, elcc, system.owners),
        by_limit=_by_limit(elcc),
        risk_mwh=np.asarray(risk_mwh),
        notes=setting.notes,
    )


def _fleet(
    system: System, days: list[int], factor: float, calls: dict[str, Any], tell: Tell
) -> tuple[HomeFleet, Floats]:
    """And the load that is not scaled. Where the scenario enrols nobody or everybody, the other end is run too."""
    rate, done = system.scenario.households.participation, iter(range(1, 10**6))
    lent_at, kept_at = rate or 1.0, rate if rate < 1 else 0.0
    rates = {lent_at, kept_at}

    def count() -> None:
        tell("Simulating the days at most risk", next(done), len(rates) * len(days))

    tell("Simulating the days at most risk", 0, len(rates) * len(days))
    seen = {each: habits(system, days, factor, each, count) for each in rates}
    kept_mw = seen[kept_at].kept.to_numpy() / (1 - kept_at)
    fleet = HomeFleet(seen[lent_at] / lent_at, kept_mw, online_share(system.scenario), calls)
    return fleet, system.rest_mw + seen[rate].rest.to_numpy()


def _by_participation(rates: list[float], elcc: dict[Any, Estimate], owners: float) -> pd.DataFrame:
    rows = [(rate, *elcc["fleet", rate], *elcc["all", rate]) for rate in rates]
    table = pd.DataFrame(rows, columns=["participation", "elcc_mw", "elcc_mw_se", "all_homes_mw", "all_homes_mw_se"])
    return table.assign(
        kw_per_added_home=1000 * table.all_homes_mw.diff() / table.participation.diff() / (owners or np.nan)
    )


def _by_limit(elcc: dict[Any, Estimate]) -> pd.DataFrame:
    table = pd.DataFrame(
        [(WORDS[limit], *elcc[limit.name]) for limit in Limit], columns=["with", "elcc_mw", "elcc_mw_se"]
    )
    return table.assign(change_mw=table.elcc_mw.diff())


def _notes(system: System, watched: list[int], factor: float, standard: float) -> list[str]:
    time = system.scenario.time
    span = "a year" if time.days in (365, 366) else f"these {time.days} days"
    scaled = (
        f"The system is safer than the standard of {standard:g} short days in {span}, so its load was scaled by"
        f" {factor:.4f} to meet that. The homes were not scaled."
    )
    return [
        *[scaled] * (factor > 1),
        "The fast model has no network: no losses, no line limits, and no limits on starts or ramps.",
        f"Every sampled year has the load and weather of the {time.days} days from {time.start}. Only outages differ.",
        f"The homes' habits come from {len(watched)} of those days, which are spread evenly over the risk and simulated"
        " in full. Each other day is like the nearest of them.",
    ]
