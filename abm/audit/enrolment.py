"""What enrolled homes were promised."""

import numpy as np

from gridflock.abm.audit.check import Check, largest_excess
from gridflock.abm.results.figures_homes import net_cost
from gridflock.abm.results.folder import Results


def owners_guarantee(results: Results) -> float:
    """Each covered home's net cost, against that of its twin that never enrolled."""
    homes = results.households.dropna(subset="cost_not_enrolled")
    return largest_excess(net_cost(homes) - homes.cost_not_enrolled)


def departure_energy(results: Results) -> float:
    """What each vehicle got, against what it asked for and its charger could give. A loss of supply excuses it."""
    charger_kw, sessions = results.scenario.households.vehicles.charger_kw, results.sessions
    due_kwh = np.minimum(sessions.asked_kwh, charger_kw * sessions.stay_h)
    return largest_excess((due_kwh - sessions.delivered_kwh)[~sessions.interrupted])


def comfort(results: Results) -> float:
    return largest_excess(results.heating.discomfort_c)


CHECKS = (
    Check("owners' guarantee", "in money", 1e-6, owners_guarantee),
    Check("departure energy", "kWh", 1e-6, departure_energy),
    Check("comfort", "°C", 1e-6, comfort),
)
