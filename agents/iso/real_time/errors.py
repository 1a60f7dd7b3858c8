"""The errors of the forecasts that the ISO has seen, and the reserve and margins that it keeps for them."""

from collections import deque

import numpy as np

from gridflock.agents.iso.settings import MarketSettings
from gridflock.common.arrays import Floats, ratio

_LEAD_H = 2.0  # errors that build up more slowly than this are met by starting units
_MEMORY_DAYS = 7
_COVERED = 0.99  # the share of the errors seen that the reserve would have met
_DAY_AHEAD_H = 6.0  # the lead at which the scenario's shares of reserve apply in full
_DIM_SHARE = 0.1  # of the highest solar forecast: errors around dawn are measured against at least this
_LEAST_MARGIN, _MOST_MARGIN, _MARGIN_HALF_LIFE_H = 0.02, 0.08, 72.0  # shares of a branch's limit
_BUSY_SHARE = 0.7  # of its limit: only so full a branch tells what its margin must be


class ForecastErrors:
    def __init__(self, settings: MarketSettings, dt_h: float, limit_mva: Floats) -> None:
        self._settings, self._dt_h, self._limit_mva = settings, dt_h, limit_mva
        leads = round(_LEAD_H / dt_h)
        self._forecasts: deque[Floats] = deque(maxlen=leads)  # the latest first: load and solar, by lead
        self._errors = np.full((2, leads, round(_MEMORY_DAYS * 24 / dt_h)), np.nan)  # shares, a ring of intervals
        self._seen, self._brightest_mw = 0, 0.0
        self._shares = np.zeros((2, leads))
        self._surprise, self._finite_mva = np.zeros(len(limit_mva)), np.nan_to_num(limit_mva, posinf=0.0)
        self.branch_margin_mva: Floats = self._finite_mva * _LEAST_MARGIN

    def expect(self, load_mw: Floats, solar_mw: Floats) -> None:
        """The system's forecast, from the present interval on."""
        self._forecasts.appendleft(np.array([load_mw, solar_mw])[:, : self._shares.shape[1]])
        self._brightest_mw = max(self._brightest_mw, float(solar_mw.max()))

    def observe(self, load_mw: float, solar_mw: float, ends_hour: bool) -> None:
        """More load and less solar than expected are the errors that need reserve."""
        errors = self._errors[..., self._seen % self._errors.shape[-1]]
        errors[:], self._seen = np.nan, self._seen + 1
        for lead, forecast in enumerate(self._forecasts):
            if lead < forecast.shape[1]:
                load, solar = forecast[:, lead].tolist()
                dim_mw = _DIM_SHARE * self._brightest_mw
                errors[0, lead] = load_mw / load - 1 if load > 0 else np.nan
                errors[1, lead] = (solar - solar_mw) / solar if solar > dim_mw else np.nan
        if ends_hour:
            ranked = np.sort(self._errors[..., : self._seen].reshape(self._shares.size, -1))
            places = np.ceil(_COVERED * np.isfinite(ranked).sum(axis=1) - 1).astype(int)
            shares = np.minimum(np.fmax(ranked[np.arange(len(ranked)), places], 0.0), 1.0)
            self._shares = np.maximum.accumulate(shares.reshape(2, -1), axis=1)

    def reserve_mw(self, load_mw: Floats, solar_mw: Floats, lead_h: Floats | float = _DAY_AHEAD_H) -> Floats:
        """For periods that end so far ahead. The scenario's shares, scaled down for a short lead, are the least."""
        settings, lead = self._settings, np.rint(np.minimum(lead_h, _LEAD_H) / self._dt_h).astype(int) - 1
        assumed_mw = settings.reserve_share * load_mw + settings.solar_reserve_share * solar_mw
        seen_mw = np.hypot(self._shares[0, lead] * load_mw, self._shares[1, lead] * solar_mw)
        return np.asarray(np.maximum(assumed_mw * np.sqrt(np.minimum(np.divide(lead_h, _DAY_AHEAD_H), 1.0)), seen_mw))

    def observe_flows(self, expected_mva: Floats, actual_mva: Floats) -> None:
        surprise = ratio(actual_mva - expected_mva, self._limit_mva) * (actual_mva > _BUSY_SHARE * self._limit_mva)
        self._surprise = np.maximum(self._surprise * 0.5 ** (self._dt_h / _MARGIN_HALF_LIFE_H), surprise)
        self.branch_margin_mva = self._finite_mva * np.minimum(np.maximum(self._surprise, _LEAST_MARGIN), _MOST_MARGIN)
