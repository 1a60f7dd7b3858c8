"""What a user of Mesa expects of a model: its ways of seeding, and a data collector."""

import functools
import inspect
import numbers
from typing import Any

import mesa
import numpy as np

from gridflock.common.errors import InputError

_COLLECTED = "load_mw solar_mw generation_mw storage_mw loss_mw unserved_mw price_day_ahead price_real_time"
_MOST_FRAMES = 8


def chosen_seed(own: int, seed: Any, rng: Any) -> Any:
    """The scenario's `own` seed, unless one is given in either of Mesa's ways."""
    if seed is not None and rng is not None:
        raise InputError("seed and rng are both given. Give only one of them.")
    given = rng if seed is None else seed
    if given is None:
        return own + _batch_iteration()
    if isinstance(given, numbers.Integral):
        return int(given)
    try:
        return int(np.random.default_rng(given).integers(2**63))
    except (TypeError, ValueError):
        raise InputError(f"{given!r} cannot seed a run. Give a whole number, or a numpy generator.") from None


def _batch_iteration() -> int:
    """`mesa.batch_run` tells a model nothing of its iteration, and counts on an unseeded model being random.

    Ours is not, so the iteration is read from the caller. Each then has a seed of its own, the same at every setting.
    """
    frame = inspect.currentframe()
    for _ in range(_MOST_FRAMES):
        if frame is not None and frame.f_globals.get("__name__") == "mesa.batchrunner":
            return int(frame.f_locals.get("iteration", 0))
        frame = frame and frame.f_back
    return 0


def default_collector() -> mesa.DataCollector:
    columns = {name: functools.partial(_last, name) for name in _COLLECTED.split()}
    return mesa.DataCollector({"time": "now", **columns, "system_cost": _system_cost})


class OncePerStep:
    """Stands in for a collector's `collect`. The model calls it, and a program that does so too gets no second row."""

    def __init__(self, collector: mesa.DataCollector) -> None:
        self._collector, self._step = collector, -1

    def __call__(self, model: mesa.Model) -> None:
        if model.steps == self._step:
            for values in self._collector.model_vars.values():
                values.pop()
        self._step = model.steps
        type(self._collector).collect(self._collector, model)


def _last(column: str, simulation: Any) -> float | None:
    value: float | None = simulation._context.journal.last.get("system", {}).get(column)
    return value


def _system_cost(simulation: Any) -> float | None:
    return simulation.results.summary["system_cost"] if simulation._ended else None
