"""The score that a battery can expect for the energy that it holds back for regulation."""

from dataclasses import dataclass

import numpy as np

from gridflock.agents.iso.regulation.scoring import ScoreMode, score_hour
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError

_MARGINS_H = (0.01, 0.02, 0.05, 0.1, 0.25, 0.5)
_MOST_HOURS = 72


@dataclass(frozen=True)
class ScoreCurve:
    """Piecewise linear. `margin_h` is the MWh held in each direction for each MW bid. One point fixes the margin."""

    margin_h: tuple[float, ...]
    score: tuple[float, ...]

    def __post_init__(self) -> None:
        if not 0 < len(self.margin_h) == len(self.score) or not (np.diff(self.margin_h) > 0).all():
            raise InputError("ScoreCurve: margin_h must rise, and have one score for each value.")

    def at(self, margin_h: Floats | float) -> Floats:
        return np.asarray(np.interp(margin_h, self.margin_h, self.score))

    @property
    def pieces(self) -> list[tuple[float, float, float, float]]:
        """Each segment's first and last margin, slope and intercept."""
        h, s = self.margin_h, self.score
        slopes = (np.diff(s) / np.diff(h)).tolist()
        return [(h[m], h[m + 1], a, s[m] - a * h[m]) for m, a in enumerate(slopes)] or [(h[0], h[0], 0.0, s[0])]

    @property
    def concave(self) -> bool:
        return bool((np.diff([slope for _, _, slope, _ in self.pieces]) <= 1e-9).all())


CONSTANT = ScoreCurve((0.25,), (0.92,))  # the baseline of Zhang and others


def fit_score_curve(signal: Floats, step_s: float, mode: ScoreMode = "pjm", delay_s: float = 0.0) -> ScoreCurve | None:
    """The upper concave hull of the mean scores of a lossless 1 MW unit that begins each hour half full.

    A long signal is thinned to 72 of its hours. Returns None if no hour of it can be scored.
    """
    per_hour = round(3600 / step_s)
    hours = len(signal) // per_hour
    chosen = np.unique(np.linspace(0, hours - 1, min(hours, _MOST_HOURS)).round().astype(int))
    late = np.pad(signal, (round(delay_s / step_s), 0))
    asked, heard = (values[: hours * per_hour].reshape(hours, per_hour)[chosen] for values in (signal, late))
    room_kwh = np.repeat(_MARGINS_H, len(chosen))
    units = Fleet(capacity_kwh=2 * room_kwh, soc=0.5, max_charge_kw=1, max_discharge_kw=1)
    response = -np.array([units.step(-np.tile(u, len(_MARGINS_H)), step_s / 3600) for u in heard.T]).T
    pairs = zip(np.tile(asked, (len(_MARGINS_H), 1)), response, strict=True)
    scores = [score_hour(u, y, mode) for u, y in pairs]
    table = np.array(scores, dtype=float).reshape(len(_MARGINS_H), len(chosen))
    return None if np.isnan(table).all() else _hull(np.nanmean(table, axis=1))


def _hull(scores: Floats) -> ScoreCurve:
    points: list[tuple[float, float]] = []
    for h, s in zip(_MARGINS_H, scores.tolist(), strict=True):
        while len(points) > 1 and np.interp(points[-1][0], (points[-2][0], h), (points[-2][1], s)) >= points[-1][1]:
            points.pop()
        points.append((h, s))
    return ScoreCurve(*map(tuple, zip(*points, strict=True)))
