"""Ties the linear network of a clearing to AC solutions of its schedule."""

import dataclasses

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction
from gridflock.agents.iso.commitment.formulation import Numbers
from gridflock.common.arrays import Bools, Complexes, Floats
from gridflock.grids.network import Network
from gridflock.grids.powerflow import AcSolution, PowerFlow, voltage_setpoints
from gridflock.grids.sensitivities import DcModel


class Calibration:
    def __init__(self, network: Network) -> None:
        self.grid = DcModel(network)
        self._power_flow = PowerFlow(network)

    def expand(self, numbers: Numbers, injection_mw: Floats) -> Numbers:
        """Expand the losses and the branches' room around these injections and the commitment in `numbers`."""
        auction = numbers.auction
        solutions = self.solutions(auction, injection_mw, _running(numbers))
        expansion = self.grid.expand(injection_mw, solutions, auction.unit_bus, auction.rules.losses)
        return dataclasses.replace(numbers, expansion=expansion)

    def solutions(self, auction: Auction, injection_mw: Floats, on: Bools) -> list[AcSolution | None]:
        """The AC power flow of each period, or None where it diverges or the auction has no reactive loads."""
        return [self._ac(auction, injection_mw, on[:, period], period) for period in range(auction.periods)]

    def with_running_losses(self, numbers: Numbers) -> Numbers:
        """Add what each unit's hold on its voltage does to the losses.

        Each unit is switched alone, at the lowest, the median and the highest load, and the rest is interpolated.
        """
        auction, on = numbers.auction, _running(numbers)
        if auction.load_mvar is None or numbers.expansion is None or not auction.rules.losses:
            return numbers
        load_mw, added_mw = auction.load_mw.sum(axis=0), np.zeros(on.shape)
        periods = np.argsort(load_mw)[[0, auction.periods // 2, -1]]
        for row in np.flatnonzero(auction.of_units("condenser") == 0).tolist():
            samples = [self._added_mw(numbers, row, period) for period in periods]
            added_mw[row] = np.interp(load_mw, load_mw[periods], samples)
        return dataclasses.replace(numbers, running_loss_mw=added_mw)

    def _added_mw(self, numbers: Numbers, row: int, period: int) -> float:
        assert numbers.expansion is not None
        on, loss_mw = _running(numbers)[:, period], float(numbers.expansion.loss_mw[period])
        on[row] = not on[row]
        switched = self._ac(numbers.auction, numbers.expansion.injection_mw, on, period)
        if switched is None:  # the voltage collapses without it: count that as doubling the losses
            return 0.0 if on[row] else -loss_mw
        return (switched.loss_mw - loss_mw) * (1 if on[row] else -1)

    def _ac(self, auction: Auction, injection_mw: Floats, on: Bools, period: int) -> AcSolution | None:
        if auction.load_mvar is None:
            return None
        injection_mva = injection_mw[:, period] - 1j * auction.load_mvar[:, period]
        available = np.broadcast_to(auction.available, (len(on), auction.periods))[:, period]
        setpoints = voltage_setpoints(self.grid.network, auction.units, on, available)
        balance_mw = injection_mva.real.sum()

        def covering(loss_mw: float) -> Complexes:
            """Loads give way to the losses, so that the result does not depend on which bus is the slack."""
            return np.asarray(injection_mva + self.grid.load_weights * (loss_mw - balance_mw))

        return self._power_flow.solve_shared(covering, setpoints, max(balance_mw, 0.0), tolerance_mw=1e-2)


def _running(numbers: Numbers) -> Bools:
    assert numbers.on is not None
    return numbers.on > 0.5
