"""Where the system's cost arises, and who bears it. Each split adds up to the whole."""

from collections.abc import Mapping
from typing import Any

from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import arrays, balance_of, balances, wear_by_owner
from gridflock.agents.base.agent import HOMES, ISO, NETWORK_OWNER, OTHER_CUSTOMERS, RETAILER

# The summary's figures behind each part. The second split is of the cost with its sign turned.
COST_PARTS = {
    "fuel": ("running_cost",),
    "starts and stops": ("switching_cost",),
    "regulation by units": ("regulation_cost",),
    "battery wear": ("wear_cost",),
    "shortage and surplus": ("unserved_cost", "dumped_cost"),
    "stored energy used": ("stored_energy_cost",),
}
PARTIES = {
    "homes with a battery": "battery_homes_net_income",
    "other homes": "other_homes_net_income",
    "other customers": "other_customers_net_income",
    "generators": "generator_profit",
    "aggregators": "aggregator_profit",
    "storage operators": "ces_net_income",
    "retailer": "retailer_profit",
    "system operator": "iso_surplus",
    "network owner": "network_owner_net_income",
    "other parties": "others_net_income",
}
TOTAL_PART = "total"
_UNPAID = ("shortage and surplus", "stored energy used")  # costs that pass through nobody's account
SPLITS: dict[str, dict[str, dict[str, int]]] = {
    "cost": {part: dict.fromkeys(names, 1) for part, names in COST_PARTS.items()},
    "gain": {party: {name: 1} for party, name in PARTIES.items()}
    | {f"unpaid: {part}": dict.fromkeys(COST_PARTS[part], -1) for part in _UNPAID},
}
# Homes count the energy that they stored as their own gain, so that much of it is not unpaid.
HOMES_STORED = "battery_homes_stored_value"
SPLITS["gain"]["homes with a battery"][HOMES_STORED] = 1
SPLITS["gain"]["unpaid: stored energy used"][HOMES_STORED] = -1


def figures(results: Results) -> dict[str, float]:
    """What each group received, less what it paid and its batteries' wear."""
    homes, wear = arrays(results.households), wear_by_owner(results)
    operators = sorted(set(results.operators.operator))
    at_home = [HOMES, *set(results.devices.device)]
    aggregators = [each.name for each in results.scenario._each_aggregator()]
    named = {*at_home, *operators, *aggregators, *results.units.generator, ISO, RETAILER}
    others = {*balances(results), *wear} - named

    def income(parties: list[str]) -> float:
        return balance_of(results, parties) - sum(cost for owner, cost in wear.items() if owner in parties)

    service_cost = float(results.resources.service_cost.sum())
    owners = float(((homes.earnings - homes.bill - homes.wear_cost) * homes.homes)[homes.battery != "none"].sum())
    return {
        "battery_homes_net_income": owners,
        HOMES_STORED: float((homes.stored_value * homes.homes)[homes.battery != "none"].sum()),
        "other_homes_net_income": income(at_home) - owners,
        "other_customers_net_income": income([OTHER_CUSTOMERS]),
        "ces_net_income": income(operators),
        "network_owner_net_income": income([NETWORK_OWNER]),
        "others_net_income": income(sorted(others - {OTHER_CUSTOMERS, NETWORK_OWNER})) - service_cost,
    }


def split(kind: str, known: Mapping[str, Any]) -> dict[str, Any]:
    """The parts of `cost` or `gain`, from figures or from columns of them. Without all the figures there are none."""
    parts, known = SPLITS[kind], {HOMES_STORED: 0.0, **known}  # the sweeps of release 0.2.0 did not keep that figure
    if not all(name in known for signs in parts.values() for name in signs):
        return {}
    return {part: sum(sign * known[name] for name, sign in signs.items()) for part, signs in parts.items()}
