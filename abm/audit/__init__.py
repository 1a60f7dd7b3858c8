"""Every run checks its own tables. Each check sets two independently kept records against each other."""

import math
from typing import Any

from gridflock.abm.audit import batteries, customers, enrolment, money, power, prices, services, units
from gridflock.abm.results.folder import Results

CHECKS = (
    *power.CHECKS,
    *batteries.CHECKS,
    *units.CHECKS,
    *prices.CHECKS,
    *money.CHECKS,
    *services.CHECKS,
    *customers.CHECKS,
    *enrolment.CHECKS,
)


def audit(results: Results) -> dict[str, Any]:
    """The largest residual of each check. One that is not a number fails, and is given as None."""
    checks = {}
    for check in CHECKS:
        residual = check.residual(results)
        checks[check.name] = {
            "residual": residual if math.isfinite(residual) else None,
            "tolerance": check.tolerance,
            "unit": check.unit,
            "passed": residual <= check.tolerance,
        }
    return {"passed": all(check["passed"] for check in checks.values()), "checks": checks}
