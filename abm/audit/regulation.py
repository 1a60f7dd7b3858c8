"""The pay for regulation that the recorded awards, prices and scores call for."""

import pandas as pd

from gridflock.abm.results.folder import Results


def regulation_due(results: Results) -> pd.Series:
    """For each resource and hour."""
    rules, h = results.scenario.regulation, results.regulation.set_index("resource")
    if rules.pay_rule == "wbs":
        per_mw = h.price + h.score * h.response_mileage * h.mileage_price
    else:
        per_mw = h.score * (
            h.price
            + h.mileage_price.where(h.index.isin(results.units.generator), h.mileage_price * rules.mileage_ratio)
        )
    return (h.award_mw * per_mw).where((h.score >= rules.pay_threshold) & h.qualified, 0.0)
