"""The ISO of a run without ticks."""

import dataclasses

from gridflock.agents.base.messages.market import RegulationScore
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.agent import Iso
from gridflock.agents.iso.commitment.auction import Auction
from gridflock.agents.iso.real_time.merit_order import MeritOrder
from gridflock.agents.iso.regulation.desk import RegulationDesk
from gridflock.common.arrays import Floats


class TrustingDesk(RegulationDesk):
    """With no signal to follow, every award is paid as if it had been followed perfectly, at the usual mileage."""

    def observe(self, resource: str, signal: Floats, response_mw: Floats) -> None:
        pass

    def _settle(self, now: Interval, resource: str, award_mw: float, price: float, fleet: bool) -> RegulationScore:
        moved = self._fleet_mileage[0] / (1.0 if fleet else max(self.settings.mileage_ratio, 1.0))
        credit = self._credit(
            now,
            resource,
            award_mw,
            price,
            fleet,
            score=1.0,
            moved=moved,
            qualified=True,
            signal_size=float("nan"),
            signal_mileage=moved,
        )
        return RegulationScore(1.0, award_mw, credit)


class IsoWithoutTicks(Iso):
    """Its markets see the DC network with its losses. One AC power flow closes each interval, and corrects nothing."""

    _market, _desk, _voltage_corrections = MeritOrder, TrustingDesk, 0

    def _restricted(self, auction: Auction) -> Auction:
        return dataclasses.replace(super()._restricted(auction), load_mvar=None)
