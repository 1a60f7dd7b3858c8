"""The scores of regulation, and the pay for regulation, reserve and units' lost costs, worked out from the records."""

import numpy as np

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.audit.money import against_ledger, from_iso
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import arrays, balance_of, days_of, dt_h, totals
from gridflock.agents.base.agent import ISO, NETWORK_OWNER, OTHER_CUSTOMERS, RETAILER
from gridflock.agents.base.ledger import MAKE_WHOLE, REGULATION, RESERVE, SERVICES, UPLIFT
from gridflock.agents.iso.regulation.scoring import every_ten_seconds, score_hour
from gridflock.agents.retailer.agent import SURCHARGE
from gridflock.common.arrays import ratio

_SAMPLES = 360  # of telemetry, in an hour


def regulation_scores(results: Results) -> float:
    """From the signal that was sent and the response that was told. Runs of release 0.1.0 have no telemetry,
    and nor have runs without ticks.
    """
    residuals, units, mode = [], set(results.units.generator), results.scenario.regulation.score_mode
    per_hour = round(3600 / results.scenario.time.tick_seconds)
    for hours, telemetry, ticks in days_of(results, "regulation", "telemetry", "ticks"):
        if results.agents.empty or not len(hours.time) or not results.scenario.time.with_ticks:
            continue
        if len(telemetry.response_mw) != _SAMPLES * len(hours.time):
            return np.nan
        slow, fast = (signal.astype(float).reshape(-1, per_hour) for signal in (ticks.slow_signal, ticks.fast_signal))
        told = telemetry.response_mw.astype(float).reshape(-1, _SAMPLES) / hours.award_mw[:, None]
        number = (hours.time - ticks.time[0]) // np.timedelta64(1, "h")
        for resource, hour, response, recorded in zip(hours.resource, number, told, hours.score, strict=True):
            score = score_hour(every_ten_seconds((slow if resource in units else fast)[hour]), response, mode)
            residuals.append(float(not np.isnan(recorded)) if score is None else score - recorded)
    return largest(residuals)


def regulation_money(results: Results) -> float:
    rules, h = results.scenario.regulation, arrays(results.regulation)
    if rules.pay_rule == "wbs":
        per_mw = h.price + h.score * h.response_mileage * h.mileage_price
    else:
        miles = np.where(results.regulation.resource.isin(results.units.generator), 1.0, rules.mileage_ratio)
        per_mw = h.score * (h.price + miles * h.mileage_price)
    due = np.where((h.score >= rules.pay_threshold) & h.qualified, h.award_mw * per_mw, 0.0)
    return against_ledger(results, [totals(h.resource, due)], [REGULATION], ISO)


def reserve_money(results: Results) -> float:
    """Runs of release 0.1.0 have no record of who held reserve."""
    if results.agents.empty:
        return 0.0
    due = []
    for held, units in days_of(results, "positions", "generators"):
        off = set(zip(units.time[~units.on].tolist(), units.generator[~units.on].tolist(), strict=True))
        forfeited = [row in off for row in zip(held.time.tolist(), held.party.tolist(), strict=True)]
        sold_mw = np.where(forfeited, 0.0, held.reserve_day_ahead_mw)
        amounts = (
            sold_mw * held.reserve_price_day_ahead
            + (held.reserve_real_time_mw - sold_mw) * held.reserve_price_real_time
        )
        due.append(totals(held.party, amounts * dt_h(results)))
    return against_ledger(results, due, [RESERVE], ISO)


def make_whole(results: Results) -> float:
    """Each day, what a unit's offered costs exceed its income from the ISO by, unless it tripped or is passive."""
    due, passive = [], set(results.units.generator[results.units.passive])
    for units, ledger in days_of(results, "generators", "ledger"):
        income, tripped = from_iso(ledger, ledger.item != MAKE_WHOLE), {*units.generator[units.tripped], *passive}
        costs = totals(units.generator, units.offered_cost).items()
        due.append({unit: max(cost - income.get(unit, 0.0), 0.0) for unit, cost in costs if unit not in tripped})
    return against_ledger(results, due, [MAKE_WHOLE], ISO)


def uplift(results: Results) -> float:
    """The ISO charges just what the services cost it. The retailer passes that on, unless a tariff's file covers it."""
    passed_on = balance_of(results, [RETAILER], [UPLIFT, SURCHARGE])
    for retail, ledger in days_of(results, "retail", "ledger"):
        on_tariff = ~np.isin(retail.customer, (OTHER_CUSTOMERS, NETWORK_OWNER))
        covered_mwh = retail.import_mwh[on_tariff].sum() * (results.scenario.tariff.file is not None)
        charged = from_iso(ledger, ledger.item == UPLIFT).get(RETAILER, 0.0)
        passed_on -= charged * float(ratio(covered_mwh, retail.import_mwh.sum(), 1.0))
    return largest(balance_of(results, [ISO], [*SERVICES, UPLIFT]) + results.redispatch.energy_value.sum(), passed_on)


CHECKS = (
    Check("regulation scores", "of a score", 1e-6, regulation_scores),
    Check("regulation money", "in money", 0.01, regulation_money),
    Check("reserve money", "in money", 0.01, reserve_money),
    Check("make-whole", "in money", 0.01, make_whole),
    Check("uplift", "in money", 0.01, uplift),
)
