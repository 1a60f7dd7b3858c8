"""Why a home's storage did what it did, in the words that the viewer shows."""

_RULES = {
    "self_consumption": "I store spare solar and use it when I need power",
    "threshold": "I fill my battery when energy is cheap and use it when energy is dear",
    "lp": "I keep to the cheapest plan for the day's forecast",
    "mpc": "I plan for the lowest bill, afresh in each interval",
    "stochastic": "I plan for the lowest bill over many possible days",
    "robust": "I plan for the lowest bill on the worst day that is likely",
    "dp": "I weigh what energy costs now against what it is likely to save later",
}
_STILL_KW, _END = 5e-4, 0.005


def rule_of(policy: str) -> str:
    return _RULES.get(policy, f"I follow my own policy, {policy}")


def of_renter(space_kw: float, soc: float, net_kw: float, price: float, mean_price: float) -> str:
    """`space_kw` is positive while charging, and `net_kw` is load less solar."""
    prices = f"Energy costs {price:.3f} a kWh now, and {mean_price:.3f} over the day."
    if space_kw > _STILL_KW:
        if net_kw < 0:
            return "My roof makes more than I use, so my rented space stores the rest."
        return f"My rented space charges from the grid, for use later. {prices}"
    if space_kw < -_STILL_KW:
        return f"My rented space supplies me, so that I buy less. {prices}"
    if not soc > _END:
        return f"My rented space holds nothing, so the grid supplies me. {prices}"
    return f"My rented space {'is full, and ' * (soc > 1 - _END)}keeps its charge for later. {prices}"
