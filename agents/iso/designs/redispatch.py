"""After a market that saw no branch, a stage on the whole network changes as little of its schedule as it can."""

import dataclasses

import numpy as np

from gridflock.agents.base.timeline import Day
from gridflock.agents.iso.clearing import methods
from gridflock.agents.iso.clearing.auction import Auction, Schedule
from gridflock.agents.iso.clearing.formulation import Formulation
from gridflock.agents.iso.clearing.stage import Stage, clear
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.market import Market
from gridflock.agents.iso.real_time import horizon
from gridflock.agents.iso.real_time.horizon import Outlook, Situation
from gridflock.agents.iso.security.calibration import Calibration
from gridflock.common.arrays import Floats, Ints
from gridflock.grids.topology import Topology

RELUCTANCE = 0.01  # per MWh that is changed: it only decides between schedules that cost the same


def keep_schedule(f: Formulation) -> None:
    a = f.auction
    if (kept_mw := a.units.series.get("kept_mw")) is not None:
        _keep(f, kept_mw * a.counts, RELUCTANCE, (1, f.p))
    if a.kept_spill_mw is not None and "spilled" in f.setup.local:
        spilled = f.slacks["spilled"]
        _keep(f, a.kept_spill_mw[spilled.sites.astype(int)], RELUCTANCE, (1, spilled.variables))


def keep_stores(f: Formulation, taking_part: bool) -> None:
    """Stores that are left out of redispatch move only rather than shed load."""
    if (kept_mw := f.auction.stores.series.get("kept_mw")) is not None:
        price = RELUCTANCE if taking_part else f.auction.rules.unserved_price / 2
        _keep(f, kept_mw, price, (1, f.charge), (-1, f.discharge))


def recommit(stage: Stage, auction: Auction, network: Calibration | None) -> Schedule:
    """The market's commitment stands, unless it meets a limit of the network or leaves something short."""
    assert auction.guess is not None
    kept = methods.dispatched(stage, auction, network, auction.guess)
    if not (kept.is_congested or kept.short_mw.any() or kept.unserved_mw.any()):
        return dataclasses.replace(kept, bound=kept.cost)
    return methods.commit(stage, dataclasses.replace(auction, guess=kept.guess), network)


class RedispatchedMarket(Market):
    """Each of the two markets is followed by a redispatch. Its schedule is carried out, at the market's prices."""

    def day_ahead(self, day: Day, auction: Auction, grid: Topology) -> Schedule:
        sold = super().day_ahead(day, auction, grid)
        if day.index < 0:
            return sold
        assert self._design.redispatch is not None
        following = dataclasses.replace(_keeping(auction, sold), guess=sold.guess)
        final = clear(self._design.redispatch[0], following, grid, sold.learnt)
        bound = min(final.bound, final.cost - (sold.cost - sold.bound))  # the wider of the two searches' gaps
        return dataclasses.replace(_at_prices_of(sold, final), bound=bound, proven=sold.proven and final.proven)

    def open(self, book: DayAhead, grid: Topology) -> None:
        super().open(book, grid)
        self._moved_mw, self._moved_mwh = np.zeros(len(book.auction.units)), np.zeros((len(book.auction.stores), 1))
        self._stores_mw = book.schedule.store_mw.repeat(book.day.per_hour, axis=1)
        self._congested = False

    def dispatch(self, seen: Situation) -> tuple[Auction, Schedule]:
        auction, final = super().dispatch(seen)
        assert final.sold is not None
        self._moved_mw = (final.p_mw - final.sold.p_mw)[:, 0]
        self._moved_mwh += _gained_mwh(auction, final) - _gained_mwh(auction, final.sold)
        return auction, final

    def _real_time(self, outlook: Outlook) -> tuple[Auction, Schedule]:
        """Where no limit of the network binds, the two differ only by the losses, and nothing counts as changed."""
        assert self._design.redispatch is not None
        auction, grid = self._auction(self._design.real_time, outlook), outlook.seen.grid
        sold = clear(self._design.real_time, self._without_redispatch(auction, outlook), grid, self._learnt.get(grid))
        final = self._clear(self._design.redispatch[1], _keeping(auction, sold), grid)
        self._congested = final.is_congested
        self._stores_mw[:, outlook.intervals] = final.store_mw.repeat(outlook.lengths, axis=1)
        published = _at_prices_of(sold, final)
        return auction, published if self._congested else dataclasses.replace(published, sold=final)

    def _auction(self, stage: Stage, outlook: Outlook) -> Auction:
        """A call must not count on relief from stores that redispatch would leave alone."""
        auction = super()._auction(stage, outlook)
        if stage is not self._design.calls or not self._congested:
            return auction
        return dataclasses.replace(auction, stores=auction.stores.changed(kept_mw=self._stores_mw[:, outlook.begins]))

    def _without_redispatch(self, auction: Auction, outlook: Outlook) -> Auction:
        """The market goes on from where it alone would have left the units and the stores."""
        states = [
            dataclasses.replace(state, p_mw=min(max(state.p_mw - moved_mw, unit.min_mw), unit.max_mw))
            if state.on and state.p_mw is not None and moved_mw
            else state
            for unit, state, moved_mw in zip(auction.units, auction.states, self._moved_mw.tolist(), strict=True)
        ]
        stores = auction.stores.changed(energy_mwh=auction.stores.energy_mwh - self._moved_mwh)
        auction = dataclasses.replace(auction, states=tuple(states), stores=stores)
        return horizon.stored_value(auction, dataclasses.replace(outlook, book=self._book.before_redispatch))


def _keep(f: Formulation, kept_mw: Floats, price: float, *terms: tuple[float, Ints]) -> None:
    more, less = (f.hourly(len(kept_mw), rate=price) for _ in range(2))
    f.rows(more.shape, *terms, (-1, more), (1, less), lower=kept_mw, upper=kept_mw, priced=True)


def _keeping(auction: Auction, sold: Schedule) -> Auction:
    units, stores = auction.units.changed(kept_mw=sold.p_mw), auction.stores.changed(kept_mw=sold.store_mw)
    return dataclasses.replace(auction, units=units, stores=stores, kept_spill_mw=sold.spilled_mw)


def _at_prices_of(sold: Schedule, final: Schedule) -> Schedule:
    """Only redispatch can say what a branch's limit, or a constraint on flows, is worth."""
    return dataclasses.replace(
        final,
        sold=sold,
        prices=dataclasses.replace(sold.prices, branch=final.prices.branch, constraints=final.prices.constraints),
        marginal_prices=final.prices,
        floor_price=sold.floor_price,
        ceiling_price=sold.ceiling_price,
    )


def _gained_mwh(auction: Auction, schedule: Schedule) -> Floats:
    s = auction.stores
    return np.asarray(
        (s.eta_charge * schedule.charge_mw - schedule.discharge_mw / s.eta_discharge)[:, :1] * auction.hours[0]
    )
