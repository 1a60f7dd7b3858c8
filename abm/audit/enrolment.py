"""What enrolled homes were promised."""

from gridflock.abm.audit.check import Check, largest_excess
from gridflock.abm.results.figures_homes import net_cost
from gridflock.abm.results.folder import Results


def owners_guarantee(results: Results) -> float:
    """Each covered home's net cost, against that of its twin that never enrolled."""
    homes = results.households.dropna(subset="cost_not_enrolled")
    return largest_excess(net_cost(homes) - homes.cost_not_enrolled)


CHECKS = (Check("owners' guarantee", "in money", 1e-6, owners_guarantee),)
