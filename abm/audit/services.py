"""The scores of regulation, and the pay for regulation, reserve and units' lost costs, worked out from the records."""

import numpy as np
import pandas as pd

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.audit.money import against_ledger
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import balance_of, dt_h
from gridflock.agents.base.agent import ISO, RETAILER
from gridflock.agents.base.ledger import MAKE_WHOLE, REGULATION, RESERVE, UPLIFT
from gridflock.agents.iso.regulation.scoring import every_ten_seconds, score_hour
from gridflock.agents.retailer.agent import SURCHARGE

_SAMPLES = 360  # of telemetry, in an hour


def regulation_scores(results: Results) -> float:
    """From the signal that was sent and the response that was told. Runs of release 0.1.0 have no telemetry,
    and nor have runs without ticks.
    """
    residuals, units, mode = [], set(results.units.generator), results.scenario.regulation.score_mode
    per_hour = round(3600 / results.scenario.time.tick_seconds)
    for hours, telemetry, ticks in zip(*map(results.parts, ("regulation", "telemetry", "ticks")), strict=True):
        if results.agents.empty or hours.empty or not results.scenario.time.with_ticks:
            continue
        if len(telemetry) != _SAMPLES * len(hours):
            return np.nan
        slow, fast = (ticks[name].to_numpy(float).reshape(-1, per_hour) for name in ("slow_signal", "fast_signal"))
        told_mw = telemetry.response_mw.to_numpy(float).reshape(-1, _SAMPLES)
        number = (hours.time - ticks.time.iloc[0]) // pd.Timedelta(hours=1)
        for row, hour, response_mw in zip(hours.itertuples(), number, told_mw, strict=True):
            signal = every_ten_seconds((slow if row.resource in units else fast)[hour])
            score = score_hour(signal, response_mw / row.award_mw, mode)
            residuals.append(float(not np.isnan(row.score)) if score is None else score - row.score)
    return largest(residuals)


def regulation_money(results: Results) -> float:
    rules, h = results.scenario.regulation, results.regulation.set_index("resource")
    if rules.pay_rule == "wbs":
        per_mw = h.price + h.score * h.response_mileage * h.mileage_price
    else:
        per_mw = h.score * (
            h.price
            + h.mileage_price.where(h.index.isin(results.units.generator), h.mileage_price * rules.mileage_ratio)
        )
    due = (h.award_mw * per_mw).where((h.score >= rules.pay_threshold) & h.qualified, 0.0)
    return against_ledger(results, due, [REGULATION], ISO)


def reserve_money(results: Results) -> float:
    """Runs of release 0.1.0 have no record of who held reserve."""
    if results.agents.empty:
        return 0.0
    due = []
    for held, generators in zip(results.parts("positions"), results.parts("generators"), strict=True):
        off = generators[~generators.on]
        forfeited = pd.MultiIndex.from_frame(held[["time", "party"]]).isin(
            list(zip(off.time, off.generator, strict=True))
        )
        sold_mw = held.reserve_day_ahead_mw.where(~forfeited, 0.0)
        amounts = (
            sold_mw * held.reserve_price_day_ahead
            + (held.reserve_real_time_mw - sold_mw) * held.reserve_price_real_time
        )
        due.append(amounts.groupby(held.party).sum() * dt_h(results))
    return against_ledger(results, pd.concat(due), [RESERVE], ISO)


def make_whole(results: Results) -> float:
    """Each day, what a unit's offered costs exceed its other income from the ISO by, unless it tripped."""
    due = []
    for generators, ledger in zip(results.parts("generators"), results.parts("ledger"), strict=True):
        days = generators.groupby("generator").agg(cost=("offered_cost", "sum"), tripped=("tripped", "any"))
        other = ledger[ledger["item"] != MAKE_WHOLE]
        received, paid = (
            other.amount[other[side] == ISO].groupby(other[party]).sum().reindex(days.index, fill_value=0.0)
            for side, party in (("payer", "payee"), ("payee", "payer"))
        )
        due.append((days.cost - received + paid).clip(lower=0) * ~days.tripped)
    return against_ledger(results, pd.concat(due), [MAKE_WHOLE], ISO)


def uplift(results: Results) -> float:
    """The ISO charges just what the services cost it, and the retailer passes its part on."""
    passed_on = balance_of(results, [RETAILER], [UPLIFT, SURCHARGE]) * any(
        part.import_mwh.any() for part in results.parts("retail")
    )
    return largest(balance_of(results, [ISO], [REGULATION, RESERVE, MAKE_WHOLE, UPLIFT]), passed_on)


CHECKS = (
    Check("regulation scores", "of a score", 1e-6, regulation_scores),
    Check("regulation money", "in money", 0.01, regulation_money),
    Check("reserve money", "in money", 0.01, reserve_money),
    Check("make-whole", "in money", 0.01, make_whole),
    Check("uplift", "in money", 0.01, uplift),
)
