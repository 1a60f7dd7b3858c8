"""The assumptions that the sensitivity study screens, and Morris's method over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm import Scenario
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.common.problems import keys_of
from gridflock.experiments.support.values import is_number, parse_values, shown

LEVELS = 4
_AGEING = "households.solar_battery.ageing.{0}+households.ups.ageing.{0}"
STATED = {
    "regulation need": "market.regulation_share=0.015:0.045",
    "regulation offers": "grid.regulation_cost_scale=0.5:1.5",
    "load noise": "frequency.noise_share=0.0025:0.0075",
    "merit order": "grid.cost_spread=0.5:1.5",
    "battery cost": _AGEING.format("cost_per_kwh") + "=150:450",
    "ageing model": _AGEING.format("model") + "=lfp,nmc",
    "tariff": "tariff.kind=day_ahead,time_of_use",
    "contingency rule": "market.contingency=none,largest-unit",
    "contract": "households.contract=whole,stacked",
}


@dataclass(frozen=True)
class Factor:
    """Keys that change together, over `LEVELS` values. Fewer choices than that are repeated."""

    name: str
    keys: tuple[str, ...]
    values: tuple[Any, ...]

    @classmethod
    def parse(cls, text: str, name: str = "") -> "Factor":
        keys, _, values = (part.strip() for part in text.partition("="))
        own = tuple(key.strip() for key in keys.split("+"))
        try:
            ends = [value for end in values.split(":") for value in parse_values(end)] if ":" in values else []
            choices = ends or parse_values(values)
        except ValueError:
            ends = choices = []
        if len(ends) == 2 and all(map(is_number, ends)) and ends[0] < ends[1]:
            levels = np.linspace(ends[0], ends[1], LEVELS)
            whole = getattr(dict(keys_of(Scenario)).get(own[0]), "annotation", None) is int
            return cls(name or keys, own, tuple(round(level) if whole else round(float(level), 12) for level in levels))
        if ends or not 2 <= len(choices) <= LEVELS:
            raise InputError(f"--factor {text}: write KEY=LOW:HIGH, or KEY=A,B with two to {LEVELS} choices.")
        return cls(name or keys, own, tuple(choices[level * len(choices) // LEVELS] for level in range(LEVELS)))

    @property
    def span(self) -> str:
        return f"{shown(self.values[0])} to {shown(self.values[-1])}"

    def at(self, position: float) -> dict[str, Any]:
        return dict.fromkeys(self.keys, self.values[round(position * (LEVELS - 1))])


class Screening:
    """Each of SALib's trajectories starts at a random point, and moves one factor after another by two levels."""

    def __init__(self, factors: Sequence[Factor], trajectories: int, seed: int) -> None:
        try:
            from SALib.sample.morris import sample
        except ImportError:
            raise InputError(
                "This study needs SALib. In gridflock's folder, run: pip install '.[sensitivity]'"
            ) from None
        self.factors, self._seed = factors, seed % 2**31 + 1  # SALib takes 0 for no seed
        names = [factor.name for factor in factors]
        self._problem = {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}
        self._positions = sample(self._problem, trajectories, num_levels=LEVELS, seed=self._seed)

    @property
    def points(self) -> list[tuple[int, dict[str, Any]]]:
        """Each with the number of its trajectory."""
        return [
            (
                row // (len(self.factors) + 1),
                {k: v for f, at in zip(self.factors, x, strict=True) for k, v in f.at(at).items()},
            )
            for row, x in enumerate(self._positions)
        ]

    def ranking(self, outputs: Floats) -> pd.DataFrame:
        """In the output's unit, for a move over a factor's whole range."""
        from SALib.analyze.morris import analyze

        found = analyze(self._problem, self._positions, outputs, num_levels=LEVELS, seed=self._seed)
        # SALib divides by a step of 2/3, which carries a factor of two choices over its whole range.
        scale = np.array([2 / 3 if len(set(map(str, factor.values))) == 2 else 1 for factor in self.factors])
        columns = {name: scale * np.asarray(found[name], float) for name in ("mu_star", "mu_star_conf", "mu", "sigma")}
        about = {"assumption": [each.name for each in self.factors], "range": [each.span for each in self.factors]}
        return pd.DataFrame(about | columns).sort_values("mu_star", ascending=False, kind="stable", ignore_index=True)
