"""What a user of Mesa expects of a model: its ways of seeding, and a data collector."""

import functools
import inspect
import numbers
from typing import Any

import mesa
import numpy as np

from gridflock.common.errors import InputError

_COLLECTED = "load_mw solar_mw generation_mw storage_mw loss_mw unserved_mw price_day_ahead price_real_time"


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
    return int((_batch_caller() or {}).get("iteration", 0))


def _batch_caller() -> dict[str, Any] | None:
    """The variables of the function of Mesa's batch runner that this call came from, if any."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") != "mesa.batchrunner":
        frame = frame.f_back
    return None if frame is None else dict(frame.f_locals)


class BatchSignature:
    """From Mesa 3.4 on, `batch_run` overwrites a `seed` among its parameters if the model's signature has that name.

    Where the user varies `seed`, it is therefore shown a signature with `rng` alone. Anyone else sees the true one.
    """

    def __get__(self, instance: object, owner: type) -> inspect.Signature | None:
        if "seed" not in (_batch_caller() or {}).get("parameters", ()):
            return None
        return inspect.Signature([inspect.Parameter("rng", inspect.Parameter.KEYWORD_ONLY)])


def default_collector() -> mesa.DataCollector:
    columns = {name: functools.partial(_last, name) for name in _COLLECTED.split()}
    return mesa.DataCollector({"time": "now", **columns, "system_cost": _system_cost})


class OncePerStep:
    """Stands in for a collector's `collect`. The model calls it, and a program that does so too gets no second row."""

    def __init__(self, collector: mesa.DataCollector) -> None:
        self._collector, self._step = collector, -1
        # Before 3.4.1, `batch_run` counts the model's rows from 0, and looks up the agents' rows by that count.
        self._counts_from_0 = not hasattr(collector, "_collection_steps") and _batch_caller() is not None

    def __call__(self, model: mesa.Model) -> None:
        collector = self._collector
        if model.steps == self._step:
            for values in (*collector.model_vars.values(), getattr(collector, "_collection_steps", [None])):
                values.pop()
        self._step = model.steps
        type(collector).collect(collector, model)
        if self._counts_from_0 and collector.agent_reporters:
            row = len(next(iter(collector.model_vars.values()), range(model.steps))) - 1
            collector._agent_records[row] = collector._agent_records.pop(model.steps)


def _last(column: str, simulation: Any) -> float | None:
    value: float | None = simulation._context.journal.last.get("system", {}).get(column)
    return value


def _system_cost(simulation: Any) -> float | None:
    return simulation.results.summary["system_cost"] if simulation._ended else None
