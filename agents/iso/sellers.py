"""The resources that sell regulation or reserve, through one interval. The ISO steers them within what they hold."""

import numpy as np

from gridflock.agents.base.messages.designs import ServiceSetpoint
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.clearing.auction import Schedule
from gridflock.agents.iso.regulation.responders import Responders
from gridflock.agents.iso.resources import Services
from gridflock.common.arrays import Bools


class Sellers:
    def __init__(
        self, now: Interval, offers: Services, dispatch: Schedule, live: Bools, ticks: int, last: "Sellers | None"
    ) -> None:
        """Each begins where the last interval left it, as far as its regulation reaches."""
        self.names, self._ticks = offers.names, ticks
        regulation_mw, reserve_mw = dispatch.resource_services_mw[:, :, 0] * live[offers.bus]
        left_mw = dict(zip(last.names, last.responders.moved_mw.tolist(), strict=True)) if last else {}
        self.responders: Responders = Responders(
            bus=offers.bus,
            regulation_mw=regulation_mw,
            reserve_mw=reserve_mw,
            ramp_mw_per_s=offers.ramp_mw_per_h / 3600,
            moved_mw=np.array([left_mw.get(name, 0.0) for name in self.names]).clip(-regulation_mw, regulation_mw),
            total_mw=np.zeros(len(self.names)),
            response_mw=np.zeros((len(self.names), ticks)),
        )
        costs = (offers.price[:, :, now.hour] * [regulation_mw, reserve_mw]).sum(axis=0) * now.dt_h
        self.costs = dict(zip(self.names, costs.tolist(), strict=True))
        self.set_points = dict(
            zip(self.names, map(ServiceSetpoint, regulation_mw.tolist(), reserve_mw.tolist()), strict=True)
        )

    @property
    def moved_mw(self) -> dict[str, float]:
        """How much less each took than its dispatch, on average."""
        return dict(zip(self.names, (self.responders.total_mw / self._ticks).tolist(), strict=True))
