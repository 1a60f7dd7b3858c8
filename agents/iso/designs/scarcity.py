"""A demand curve for reserve: each MW is worth the chance that it is needed, times what it then saves."""

import numpy as np
from scipy.special import ndtr, ndtri

from gridflock.agents.iso.clearing import system
from gridflock.agents.iso.clearing.formulation import Formulation
from gridflock.common.arrays import Floats, ratio

_REQUIRED = float(ndtri(0.99))  # standard deviations of the error: the requirement covers 99 % of the errors
_KNOTS = np.sort(np.append(np.arange(0, 4.01, 0.25), _REQUIRED))[:, None]
_SHORT = _KNOTS[1:] <= _REQUIRED  # the steps below the requirement


def reserve_on_a_curve(f: Formulation) -> None:
    """It takes the place of the fixed requirement. Between two knots the value falls along a line."""
    a, u = f.auction, f.auction.units
    running = np.ones(f.p.shape) if f.setup.on is None else f.setup.on
    energy_price = (u.marginal_costs(u.max_mw + np.zeros(f.p.shape), 1e-6)[0] * running).max(axis=0)
    worth: Floats = (a.rules.unserved_price - energy_price).clip(min=0) * ndtr(-_KNOTS)
    width_mw, fall = (
        np.diff(_KNOTS, axis=0) * system.reserve_mw(a) / _REQUIRED * np.ones(a.periods),
        -np.diff(worth, axis=0),
    )
    # A step below the requirement counts what is missing of it, and one above counts what is bought.
    steps = f.hourly(len(fall), upper=width_mw, rate=np.where(_SHORT, worth[1:], -worth[:-1]) + f.linear * fall / 2)
    if not f.linear:
        f.pay(ratio(fall, 2 * width_mw) * a.hours, steps, squared=True)
    f.shortages += list(steps[_SHORT[:, 0]])
    system.reserve_with(f, (np.where(_SHORT, 1.0, -1.0), steps), (1, f.shortage(a.rules.unserved_price / 2)))
