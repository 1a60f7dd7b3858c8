"""Chooses the machines' voltage set points: one step toward the least losses within all limits."""

import functools

import numpy as np
import piqp

from gridflock.common.arrays import Floats, Ints
from gridflock.grids.linearisation import Linearisation
from gridflock.grids.network import Network
from gridflock.grids.powerflow import Controlled

VOLTAGE_MARGIN_PU = 0.002  # kept inside each limit, since the load will not be quite as expected
_REACTIVE_MARGIN = 0.05  # of a machine's range, so that it can go on holding its voltage
_LONGEST_STEP_PU = 0.04
_USUAL_RANGE_PU = 0.95, 1.05  # for a machine at a bus whose limits are absent, or as good as absent
_NEAR_SHARE = 0.8  # of its limit: a branch this full is watched
_FULL_SHARE = 0.97  # and one this full has no room
_MOST_WATCHED = 80  # of the buses, and of the branches
# What a breach is worth in MW of losses: for each MVA or Mvar, and for each p.u. of voltage and MW of load.
OVERLOAD_WEIGHT, REACTIVE_WEIGHT, VOLTAGE_WEIGHT = 10.0, 30.0, 25.0


def next_setpoints(
    point: Controlled, linear: Linearisation, limit_mva: Floats, relief_value: Floats | None = None
) -> tuple[Floats, Floats]:
    """The new set points, and the change in each machine bus's control that gives them.

    `relief_value` is what dispatch would pay for one MVA less on each branch, in MW of losses.
    """
    ac, m, network = point.ac, point.machines, point.ac.network
    v, vm, base = ac.voltage_pu, ac.vm_pu, network.base_mva
    dv = linear.voltage_changes(m.bus)
    d_vm = (np.conj(v / np.where(vm > 0, vm, 1.0))[:, None] * dv).real
    scale = 0.01 / np.maximum(np.abs(d_vm).max(axis=0), 1e-12)  # a step of 1 moves some voltage by 0.01 p.u.
    dv, d_vm = dv * scale, d_vm * scale
    di = network.currents_pu(dv)
    d_mva = (dv * np.conj(network.currents_pu(v))[:, None] + v[:, None] * np.conj(di)) * base
    gradient = d_mva.real.sum(axis=0)
    hessian = (np.conj(dv).T @ di).real * base
    hessian = hessian + hessian.T

    low_pu, high_pu = _voltage_range(network, tuple(m.bus.tolist()))
    buses = _nearest(np.where(vm > 0, np.minimum(vm - low_pu, high_pu - vm), np.inf), 1.5 * _LONGEST_STEP_PU)
    current_mva = ac.current_mva
    branches = _nearest(1 - current_mva / limit_mva, 1 - _NEAR_SHARE)
    d_current = linear.current_changes(branches, dv)
    if relief_value is not None:
        gradient = gradient + relief_value[branches] @ d_current
    load_mw = network.total_load_mw
    margin_mvar = _margin_mvar(point)
    per_pu = VOLTAGE_WEIGHT * load_mw
    # Each row is in MW of losses for its breach.
    rows = np.concatenate([per_pu * d_vm[buses], REACTIVE_WEIGHT * d_mva.imag[m.bus], OVERLOAD_WEIGHT * d_current])
    lower = np.concatenate(
        [
            per_pu * (low_pu - vm)[buses],
            REACTIVE_WEIGHT * (m.min_mvar + margin_mvar - point.mvar),
            np.full(len(branches), -np.inf),
        ]
    )
    upper = np.concatenate(
        [
            per_pu * (high_pu - vm)[buses],
            REACTIVE_WEIGHT * (m.max_mvar - margin_mvar - point.mvar),
            OVERLOAD_WEIGHT * (limit_mva - current_mva)[branches],
        ]
    )
    step = _least(*(values / (0.01 * load_mw) for values in (hessian, gradient, rows, lower, upper)))
    step *= min(1.0, _LONGEST_STEP_PU / max(float(np.abs(d_vm @ step).max()), 1e-12))
    return (vm + d_vm @ step)[m.bus], step * scale


def has_room(point: Controlled, limit_mva: Floats) -> bool:
    """Whether at least half of the margins of voltage and reactive power are left, and no branch is at its limit."""
    ac, m, network = point.ac, point.machines, point.ac.network
    low_pu, high_pu = _voltage_range(network, tuple(m.bus.tolist()))
    return not (
        np.count_nonzero(ac.current_mva > _FULL_SHARE * limit_mva)
        or np.count_nonzero(np.maximum(low_pu - ac.vm_pu, ac.vm_pu - high_pu)[ac.vm_pu > 0] > VOLTAGE_MARGIN_PU / 2)
        or np.count_nonzero(np.minimum(point.mvar - m.min_mvar, m.max_mvar - point.mvar) < _margin_mvar(point) / 2)
    )


def breach_mw(point: Controlled, limit_mva: Floats) -> float:
    """All that is beyond a limit, in the MW of losses that it is worth."""
    ac, m, network = point.ac, point.machines, point.ac.network
    vm = ac.vm_pu
    outside_pu = np.maximum(network.min_vm_pu - vm, vm - network.max_vm_pu)[vm > 0].clip(min=0).sum()
    outside_mvar = np.maximum(m.min_mvar - point.mvar, point.mvar - m.max_mvar)[point.beyond_limits].sum()
    over_mva = (ac.current_mva - limit_mva).clip(min=0).sum()
    per_pu = VOLTAGE_WEIGHT * network.total_load_mw
    return float(per_pu * outside_pu + REACTIVE_WEIGHT * outside_mvar + OVERLOAD_WEIGHT * over_mva)


def _margin_mvar(point: Controlled) -> Floats:
    m = point.machines
    return _REACTIVE_MARGIN * np.minimum(m.max_mvar - m.min_mvar, point.ac.network.total_load_mw)


@functools.lru_cache(maxsize=8)
def _voltage_range(network: Network, buses: tuple[int, ...]) -> tuple[Floats, Floats]:
    """For machines at these buses."""
    low, high, machine_bus = network.min_vm_pu.copy(), network.max_vm_pu.copy(), list(buses)
    low[machine_bus] = np.where(low[machine_bus] > 0.8, low[machine_bus], _USUAL_RANGE_PU[0])
    high[machine_bus] = np.where(high[machine_bus] < 1.2, high[machine_bus], _USUAL_RANGE_PU[1])
    margin = np.clip((high - low) / 2, 0.0, VOLTAGE_MARGIN_PU)
    return low + margin, high - margin


def _nearest(room: Floats, within: float) -> Ints:
    (near,) = (room < within).nonzero()
    return near if len(near) <= _MOST_WATCHED else near[np.argsort(room[near], kind="stable")[:_MOST_WATCHED]]


def _least(hessian: Floats, gradient: Floats, rows: Floats, lower: Floats, upper: Floats) -> Floats:
    """A limit that holds must go on holding. One that is breached has a slack, so doing nothing is always possible."""
    limited = np.isfinite(lower) | np.isfinite(upper)  # PIQP prints a warning for each of the others
    rows, lower, upper = rows[limited], lower[limited], upper[limited]
    count, (breached,) = len(gradient), ((lower > 0) | (upper < 0)).nonzero()
    size = count + len(breached)
    matrix, curvature = np.zeros((len(rows), size), order="F"), np.zeros((size, size), order="F")
    matrix[:, :count], curvature[:count, :count] = rows, hessian + 1e-4 * np.eye(count)
    matrix[breached, np.arange(count, size)] = np.where(lower[breached] > 0, 1.0, -1.0)
    reach, slacks = [_LONGEST_STEP_PU / 0.01] * count, len(breached)
    least, most = -np.array(reach + [0.0] * slacks), np.array(reach + [np.inf] * slacks)
    solver = piqp.DenseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_rel = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = 1e-5
    settings.max_iter = 40
    solver.setup(curvature, np.concatenate([gradient, [1.0] * slacks]), None, None, matrix, lower, upper, least, most)
    return np.array(solver.result.x[:count]) if solver.solve() == piqp.PIQP_SOLVED else np.zeros(count)
