"""Scores each regulating resource hour by hour, and works out its pay."""

from collections import defaultdict, deque
from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.messages.market import Disqualification, RegulationScore
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.iso.regulation.scoring import ScoreMode, every_ten_seconds, mileage, score_hour
from gridflock.agents.iso.replay import Recording
from gridflock.common.arrays import Floats
from gridflock.common.settings import Section

_USUAL_MILEAGE = 25.0  # in an hour of PJM's RegD; it stands in until the fleet has followed a signal


class RegulationSettings(Section):
    score_mode: ScoreMode = "pjm"
    """`pjm` is PJM's score, `paper` that of the HiEMS paper, and `wbs` one for the whole hour."""
    pay_rule: Literal["hiems", "wbs"] = "hiems"
    """For each MW, `hiems` pays score × (price + mileage ratio × mileage price), and `wbs` pays price + score × the
    output's mileage × mileage price."""
    mileage_price: float = Field(0.0, ge=0, le=1e4)
    """Per MW of mileage, unless a recording gives it."""
    mileage_ratio: float = Field(3.0, ge=0, le=1000)
    """The fleet's mileage over that of the generators' signal, for `hiems`. An assumption."""
    pay_threshold: float = Field(0.25, ge=0, le=1)
    """An hour with a lower score is not paid."""
    disqualify_below: float = Field(0.4, ge=0, le=1)
    """A fleet or battery is barred from regulation for good when its mean score falls below this."""
    disqualify_hours: int = Field(100, ge=1, le=100_000)
    """The scored hours over which that mean is taken."""


def hourly_pay(
    rules: RegulationSettings, score: float | None, price: float, mileage_price: float, miles: float
) -> float:
    """For one MW. `miles` is the mileage ratio under `hiems`, and the output's mileage per MW under `wbs`."""
    if score is None or score < rules.pay_threshold:
        return 0.0
    return score * miles * mileage_price + price * (score if rules.pay_rule == "hiems" else 1.0)


class Standing:
    """A resource's recent scores. Once it is out, it stays out."""

    def __init__(self, rules: RegulationSettings) -> None:
        self._least, self._scores = rules.disqualify_below, deque[float](maxlen=rules.disqualify_hours)
        self.qualified = True

    def add(self, score: float | None) -> None:
        if score is not None:
            self._scores.append(score)
        if len(self._scores) == self._scores.maxlen and np.mean(self._scores) < self._least:
            self.qualified = False


class _Hour(NamedTuple):
    score: float | None
    moved: float  # the response's mileage for each MW
    qualified: bool
    signal_size: float
    signal_mileage: float


class RegulationDesk:
    """Only batteries can be disqualified: the generators are the last resort."""

    def __init__(self, journal: Journal, settings: RegulationSettings, recording: Recording) -> None:
        self._journal, self.settings, self.recording = journal, settings, recording
        self._hour: dict[str, list[tuple[Floats, Floats]]] = defaultdict(list)
        self._last_mw: dict[str, float] = {}  # each response as the last hour ended
        self._standing: dict[str, Standing] = {}
        self._fleet_mileage = deque([_USUAL_MILEAGE], maxlen=24)

    def observe(self, resource: str, signal: Floats, response_mw: Floats) -> None:
        """One interval's ticks."""
        self._hour[resource].append((signal, response_mw))

    def mileage_pay(self, day: Day) -> Floats:
        """What a MW of the fleet can expect for mileage in each hour, at a perfect score."""
        rules = self.settings
        miles = rules.mileage_ratio if rules.pay_rule == "hiems" else float(np.mean(self._fleet_mileage))
        return miles * self.recording.mileage_prices(day, rules.mileage_price)

    def close_hour(
        self, now: Interval, awards_mw: dict[str, float], price: float, fleets: Collection[str]
    ) -> dict[str, RegulationScore]:
        """`fleets` names those who follow the fast signal."""
        scores = {name: self._settle(now, name, mw, price, name in fleets) for name, mw in awards_mw.items() if mw > 0}
        self._last_mw = {name: float(ticks[-1][1][-1]) for name, ticks in self._hour.items() if len(ticks[-1][1])}
        self._hour.clear()
        return scores

    def _settle(self, now: Interval, resource: str, award_mw: float, price: float, fleet: bool) -> RegulationScore:
        rules, standing = self.settings, self._standing.setdefault(resource, Standing(self.settings))
        signal, response_mw = (np.concatenate(part) for part in zip(*self._hour[resource], strict=True))
        # The score is of the telemetry as it is recorded, so that anyone can work it out again.
        sent, told_mw = (every_ten_seconds(values).astype(np.float32) for values in (signal, response_mw))
        score = score_hour(sent.astype(float), told_mw.astype(float) / award_mw, rules.score_mode)
        stamps_ns = now.hour_start.value + np.arange(len(told_mw)) * 10**10
        self._journal.add_at("telemetry", stamps_ns, resource=resource, response_mw=told_mw)
        moved = mileage(np.append(self._last_mw.get(resource, 0.0), response_mw)) / award_mw
        hour = _Hour(score, moved, standing.qualified, float(np.abs(signal).mean()), mileage(signal))
        credit = self._credit(now, resource, award_mw, price, fleet, hour)
        if fleet:
            standing.add(score)
            self._fleet_mileage.append(moved)
        return (RegulationScore if standing.qualified else Disqualification)(score, award_mw, credit)

    def _credit(self, now: Interval, resource: str, award_mw: float, price: float, fleet: bool, hour: _Hour) -> float:
        """Work out and record an hour's pay."""
        rules, (score, moved, qualified, signal_size, signal_mileage) = self.settings, hour
        miles = moved if rules.pay_rule == "wbs" else rules.mileage_ratio if fleet else 1.0
        mileage_price = float(self.recording.mileage_prices(now.day, rules.mileage_price)[now.hour])
        credit = award_mw * hourly_pay(rules, score, price, mileage_price, miles) * qualified
        self._journal.add_at(
            "regulation",
            now.hour_start.value,
            resource=resource,
            award_mw=award_mw,
            price=price,
            mileage_price=mileage_price,
            score=np.nan if score is None else score,
            signal_size=signal_size,
            mileage=signal_mileage,
            response_mileage=moved,
            qualified=qualified,
            credit=credit,
        )
        return credit


class TrustingDesk(RegulationDesk):
    """With no signal to follow, every award is paid as if it had been followed perfectly, at the usual mileage."""

    def observe(self, resource: str, signal: Floats, response_mw: Floats) -> None:
        pass

    def _settle(self, now: Interval, resource: str, award_mw: float, price: float, fleet: bool) -> RegulationScore:
        moved = self._fleet_mileage[0] / (1.0 if fleet else max(self.settings.mileage_ratio, 1.0))
        return RegulationScore(
            1.0, award_mw, self._credit(now, resource, award_mw, price, fleet, _Hour(1.0, moved, True, np.nan, moved))
        )
