"""Every run checks its own tables. Each check sets two independently kept records against each other."""

import math
from collections.abc import Callable
from typing import Any

from gridflock.abm.audit import (
    batteries,
    bidders,
    bills,
    customers,
    designs,
    enrolment,
    money,
    power,
    prices,
    programmes,
    services,
    units,
)
from gridflock.abm.audit.check import largest
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import by_day

CHECKS = (
    *power.CHECKS,
    *batteries.CHECKS,
    *units.CHECKS,
    *prices.CHECKS,
    *money.CHECKS,
    *bills.CHECKS,
    *services.CHECKS,
    *designs.CHECKS,
    *bidders.CHECKS,
    *customers.CHECKS,
    *enrolment.CHECKS,
    *programmes.CHECKS,
)
# These read tables that `output.detail` may leave out, so a run makes them as each day closes.
_EACH_DAY: dict[object, Callable[[Results], list[float]]] = {
    check: by_day(check)
    for check in (
        power.system_balance,
        power.bus_balance,
        prices.price_parts,
        prices.optimality,
        money.wholesale_money,
        money.retail_money,
        money.retail_energy,
        services.regulation_scores,
        services.reserve_money,
        services.uplift,
        customers.feeder_balance,
        designs.redispatch_orders,
    )
}


def audit(results: Results) -> dict[str, Any]:
    """The largest residual of each check. One that is not a number fails, and is given as None."""
    checks = {}
    for check in CHECKS:
        daily = _EACH_DAY.get(check.residual)
        residual = largest(daily(results)) if daily else check.residual(results)
        checks[check.name] = {
            "residual": residual if math.isfinite(residual) else None,
            "tolerance": check.tolerance,
            "unit": results.scenario.tariff.currency if check.unit == "in money" else check.unit,
            "passed": residual <= check.tolerance,
        }
    return {"passed": all(check["passed"] for check in checks.values()), "checks": checks}
