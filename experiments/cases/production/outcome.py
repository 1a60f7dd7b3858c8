"""A production-cost run, ours or a published one, and the figures by which two are compared."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridflock.grids.network import Network

_AT_LIMIT_MW = 0.01


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """Each table has a row for each hour."""

    cost: pd.Series  # of running, starting and stopping the units
    output_mw: pd.DataFrame  # by unit and plant
    on: pd.DataFrame  # by unit
    price: pd.DataFrame  # by bus
    flow_mw: pd.DataFrame  # by branch
    unserved_mw: pd.Series

    def within(self, hours: pd.DatetimeIndex) -> "Outcome":
        return Outcome(**{name: table.loc[hours] for name, table in vars(self).items()})

    @property
    def daily_cost(self) -> pd.Series:
        return self.cost.groupby(self.cost.index.date).sum()

    def figures(self, units: list[str]) -> pd.Series:
        """A start in the first hour is not counted, as a published solution does not show it."""
        switches = self.on.reindex(columns=units, fill_value=False).astype(int).diff()
        return pd.Series(
            {
                "cost": self.cost.sum(),
                "energy, MWh": self.output_mw.to_numpy().sum(),
                "unserved, MWh": self.unserved_mw.sum(skipna=False),
                "starts": (switches > 0).to_numpy().sum(),
                "stops": (switches < 0).to_numpy().sum(),
                "mean price": self.price.to_numpy().mean(),
            }
        )

    def energy_mwh(self, kinds: Mapping[str, str]) -> pd.Series:
        return self.output_mw.sum().groupby(lambda name: kinds.get(name, "other")).sum()

    def hours_at_limit(self, network: Network) -> pd.Series:
        """Of the branches that reach their ratings, or pass them."""
        flow_mw = self.flow_mw.reindex(columns=list(network.branches.names))
        hours = (np.abs(flow_mw) >= network.branches.rating_mva - _AT_LIMIT_MW).sum()
        return hours[hours > 0]
