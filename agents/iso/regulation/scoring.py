"""The hourly performance score of a regulating resource: precision, correlation and delay."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from gridflock.agents.base.messages.market import ScoreMode
from gridflock.common.arrays import Floats, ratio
from gridflock.common.errors import InputError

_SAMPLES, _BLOCK, _SHIFTS = 360, 30, 31
_WINDOWS = np.arange(0, _SAMPLES, _BLOCK)[:, None, None] + np.arange(_SHIFTS)[:, None] + np.arange(_BLOCK)
_MEAN = np.full((_BLOCK, 1), 1 / _BLOCK)
_FLAT_SIGNAL, _FLAT_RESPONSE, _TINY = 0.01, 1e-6, 1e-9


@dataclass(frozen=True)
class Score:
    """Each part lies in [0, 1]. All are None for an hour in which the signal was zero."""

    score: float | None
    precision: float | None
    correlation: float | None
    delay: float | None


def performance_score(signal: ArrayLike, response: ArrayLike, mode: ScoreMode = "pjm") -> Score:
    """Score one hour from samples taken every 10 s, both as shares of the award and positive for "inject".

    `signal` has 360 samples. `response` has 360 to 390: the extra ones let a late response be recognised.
    `pjm` forgives 10 s of latency and weighs correlation and delay together; `paper` follows Zhang and others.
    `wbs` takes the hour as a whole, where the other two take five minutes at a time.
    """
    if mode not in get_args(ScoreMode):
        raise InputError(f"performance_score: mode is '{mode}', and must be 'pjm', 'paper' or 'wbs'.")
    u, y = _samples("signal", signal, _SAMPLES), _samples("response", response, _SAMPLES + _BLOCK)
    size = np.abs(u).mean()
    if size < _TINY:
        return Score(None, None, None, None)
    if mode == "wbs":
        return _whole_hour(u, y)
    y = np.concatenate([y, np.full(_SAMPLES + _BLOCK - len(y), np.nan)])
    error = np.abs(y[:_SAMPLES] - u)
    if mode == "pjm":
        error = np.fmin(error, np.abs(y[1 : _SAMPLES + 1] - u))
    precision = max(0.0, 1 - float(error.mean() / size))
    correlation, delay = (float(part.mean()) for part in _blocks(u, y, mode))
    return Score((precision + correlation + delay) / 3, precision, correlation, delay)


def score_hour(signal: Floats, response: Floats, mode: ScoreMode = "pjm") -> float | None:
    """From one hour at any step, with both measured at the resource.

    The 10 s that `pjm` forgives are for the signal's way there and the telemetry's way back. They are added here, so
    that they do not also forgive a resource that is itself late.
    """
    sent, told = every_ten_seconds(signal), every_ten_seconds(response)
    return performance_score(sent, np.append(told[0], told) if mode == "pjm" else told, mode).score


def every_ten_seconds(values: Floats) -> Floats:
    """Of one hour. Each value is held through its step."""
    return values[np.arange(_SAMPLES) * len(values) // _SAMPLES]


def mileage(values: ArrayLike) -> float:
    return float(np.abs(np.diff(np.asarray(values, dtype=float))).sum())


def _whole_hour(u: Floats, y: Floats) -> Score:
    if np.ptp(u) < _TINY or np.ptp(y) < _TINY:
        return Score(*[float(np.abs(y[:_SAMPLES] - u).max() < _TINY)] * 4)
    rho = np.zeros(_SHIFTS)
    for shift in range(_SHIFTS):
        late = y[shift : shift + _SAMPLES]
        early = u[: len(late)]
        rho[shift] = ratio(((early - early.mean()) * (late - late.mean())).mean(), early.std() * late.std())
    best = int(np.argmax(rho >= rho.max() - _TINY))
    precision = max(0.0, 1 - float(np.abs(y[:_SAMPLES] - u).sum() / np.abs(u).sum()))
    parts = precision, float(rho[best].clip(0, 1)), 1 - best / _BLOCK
    return Score(sum(parts) / 3, *parts)


def _blocks(u: Floats, y: Floats, mode: str) -> tuple[Floats, Floats]:
    """Correlation and delay of each five-minute block."""
    blocks = u.reshape(-1, _BLOCK)
    windows = y[_WINDOWS]
    du, dy = blocks - blocks @ _MEAN, windows - windows @ _MEAN
    u_std, y_std = (np.sqrt(np.einsum("...k,...k", each, each) / _BLOCK) for each in (du, dy))
    rho = ratio((dy @ du[:, :, None])[..., 0] / _BLOCK, u_std[:, None] * y_std)
    rho = np.where(y_std >= _FLAT_RESPONSE, np.minimum(rho, 1.0), 0.0)  # NaN: the window runs past the response
    shifts = np.arange(_SHIFTS)
    timely = 1 - (np.maximum(shifts - 1, 0) if mode == "pjm" else shifts) / _BLOCK
    merit = np.where(rho > _TINY, rho + timely * (mode == "pjm"), -np.inf)
    best = np.argmax(merit >= merit.max(axis=1, keepdims=True) - _TINY, axis=1)
    found = np.isfinite(merit.max(axis=1))
    ramp = np.arange(_BLOCK) - (_BLOCK - 1) / 2
    slopes_agree = np.maximum(0.0, 1 - np.abs((du - dy[:, 0]) @ ramp / (ramp @ ramp)))
    flat = u_std < _FLAT_SIGNAL
    return (
        np.where(flat, slopes_agree, rho[np.arange(len(best)), best] * found),
        np.where(flat, 1.0, timely[best] * found),
    )


def _samples(name: str, values: ArrayLike, most: int) -> Floats:
    array = np.asarray(values, dtype=float)
    if array.ndim != 1 or not _SAMPLES <= len(array) <= most:
        wanted = str(most) if most == _SAMPLES else f"{_SAMPLES} to {most}"
        raise InputError(f"performance_score: {name} has {array.size} samples, and needs {wanted}, 10 s apart.")
    if not np.isfinite(array).all():
        raise InputError(f"performance_score: {name}[{int(np.argmin(np.isfinite(array)))}] is not finite.")
    return array
