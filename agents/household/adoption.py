"""Participation that emerges: homes join and leave by what they earn, and by what their neighbours tell them."""

import networkx as nx
import numpy as np
from pydantic import Field

from gridflock.common.arrays import Bools, Floats, Ints, ratio, sum_by
from gridflock.common.errors import InputError
from gridflock.common.settings import Section

_MOST_AGENTS = 200_000


class AdoptionSettings(Section):
    review_share: float = Field(0.0, ge=0, le=1)
    """Share of homes that think again each night. Above 0, `participation` and `ces_share` only give the start."""
    neighbours: int = Field(8, ge=2, le=100, multiple_of=2)
    """Homes with the same kind of battery, or none, that a home talks to, on average."""
    rewiring: float = Field(0.1, ge=0, le=1)
    """Share of those ties that lead to a random home, and not next door."""
    hassle_per_day: float = Field(0.02, ge=0)
    """The mean daily gain that a home wants before it takes part. Homes lie evenly between none and twice this."""
    learning: float = Field(0.5, gt=0, le=1)
    """Weight of the latest day in what a home believes that it gains."""
    curiosity: float = Field(0.05, ge=0, le=1)
    """Chance that a home which thinks again, and knows nobody on the other side, tries it anyway."""
    switch_share: float = Field(0.0, ge=0, le=1)
    """Share of homes that [choose their aggregator anew](bidding.md#homes-that-choose) each night."""
    switch_sensitivity: float = Field(8.0, gt=0, le=100)
    """A home chooses each aggregator with a chance in proportion to its pay per kW, raised to this power."""


class Adoption:
    """A member enrols its battery or, if it has none, rents space. Gains are compared per unit of a home's `size`."""

    def __init__(self, settings: AdoptionSettings, kind: Ints, size: Floats, rng: np.random.Generator) -> None:
        if len(kind) > _MOST_AGENTS:
            raise InputError(f"households.adoption: this needs households.count of at most {_MOST_AGENTS:,}.")
        self.settings, self._size, self._rng = settings, size, rng
        self.graph = nx.empty_graph(len(kind))
        for rows in (np.flatnonzero(kind == each) for each in np.unique(kind)):
            seed, ties = int(rng.integers(2**31)), min(settings.neighbours, len(rows))
            ring = nx.watts_strogatz_graph(len(rows), ties, settings.rewiring, seed)
            self.graph.add_edges_from(rows[np.array(ring.edges, dtype=np.int64).reshape(-1, 2)].tolist())
        self._ties = nx.to_scipy_sparse_array(self.graph, dtype=float)
        self._hassle = settings.hassle_per_day * rng.uniform(0, 2, len(kind))
        self._belief = np.full((2, len(kind)), np.nan)  # of the daily gain outside, and as a member

    def review(self, member: Bools, gain: Floats) -> Bools:
        """Who is a member tomorrow. `gain` is what storage was worth to each home today, net of wear and rent."""
        settings = self.settings
        for belief, side in zip(self._belief, (~member, member), strict=True):
            heard = ratio(self._ties @ (ratio(gain, self._size) * side), self._ties @ side, np.nan) * self._size
            news = np.where(side, gain, heard)
            blended = np.where(np.isnan(belief), news, belief + settings.learning * (news - belief))
            np.copyto(belief, blended, where=~np.isnan(news))
        reviews, tries = self._rng.random((2, len(member))) < [[settings.review_share], [settings.curiosity]]
        advantage = self._belief[1] - self._belief[0]
        wanted = np.where(np.isnan(advantage), member ^ tries, advantage > self._hassle)
        return np.where(reviews, wanted, member)


class Switching:
    """Homes choose between aggregators by what each has paid for a kW, of which all homes hear."""

    def __init__(self, settings: AdoptionSettings, aggregators: int, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        self._pay = np.full(aggregators, np.nan)  # a day

    def review(self, aggregator: Ints, enrolled_kw: Floats, earned: Floats) -> Ints:
        """Each home's aggregator tomorrow. One that has no homes is taken to pay the mean of the others."""
        settings, count = self._settings, len(self._pay)
        kw = sum_by(aggregator, enrolled_kw, count)
        if not kw.any():
            return aggregator.copy()
        paid = sum_by(aggregator, earned * (enrolled_kw > 0), count).clip(min=0)
        news = ratio(paid, kw, float(paid.sum() / kw.sum()))
        self._pay = np.where(np.isnan(self._pay), news, self._pay + settings.learning * (news - self._pay))
        if not self._pay.any():
            return aggregator.copy()
        weights = (self._pay / self._pay.max()) ** settings.switch_sensitivity
        chosen = self._rng.choice(count, len(aggregator), p=weights / weights.sum())
        return np.where(self._rng.random(len(aggregator)) < settings.switch_share, chosen, aggregator)
