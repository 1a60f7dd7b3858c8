"""One home, as a Mesa agent whose numbers are a row of the shared arrays."""

from collections.abc import Iterable, Iterator
from typing import Any

import mesa

from gridflock.agents.household.policies import Policy, SelfConsumption, Situation
from gridflock.agents.household.state import HomeState
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.storage.snapshot import Snapshot
from gridflock.common.arrays import Floats
from gridflock.common.errors import GridflockError

_MADE_AT_ONCE = 100_000  # an agent takes some 600 bytes, more than all its numbers


class Household(mesa.Agent):
    """The agent of one `row` of the `households` table. Its figures are for one real home.

    A subclass with a method `decide(buy, sell)`, which returns its battery's power, can serve as the policy.
    """

    def __init__(self, homes: HomeState, row: int) -> None:
        super().__init__(homes.model)
        self._homes, self.row = homes, row

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.row}, bus {self.bus}, {self.role})"

    def remove(self) -> None:
        raise GridflockError(
            f"Home {self.row} cannot be removed: it is a row of arrays that all homes share, and its load is part of"
            " its bus's. Set households.count or households.load_share for other homes."
        )

    @property
    def bus(self) -> int:
        """The home's bus, by pandapower's index."""
        return int(self._homes.bus_ids[self._homes.population.bus[self.row]])

    @property
    def homes_per_agent(self) -> float:
        """How many equal homes the agent stands for."""
        return self._homes.population.homes_per_agent

    @property
    def role(self) -> str:
        """`participant`, `non-participant`, `renter` or `no battery`."""
        return str(self._homes.roles(slice(self.row, self.row + 1))[0])

    @property
    def load_kw(self) -> float:
        """Its load in the present interval."""
        return float(self._homes.site.load_kw[self.row])

    @property
    def solar_kw(self) -> float:
        """Its roof's output in the present interval."""
        return float(self._homes.site.solar_kw[self.row])

    @property
    def battery(self) -> Fleet | None:
        """A fleet of one, as it is now. It does not follow later steps, but changing it changes the home's battery."""
        batteries = self._homes.site.batteries
        row = batteries.row[self.row]
        return None if row < 0 else Snapshot.of(batteries.fleet[row : row + 1])

    @property
    def bill(self) -> float:
        """What it has been billed so far."""
        return float(self._homes.accounts.bill[self.row])

    @property
    def earnings(self) -> float:
        """What aggregators have paid it so far."""
        return float(self._homes.accounts.earnings[self.row])


class Households:
    """Every home's agent, by row. Above 100,000 homes, each is made and joins the model when first asked for."""

    def __init__(self, homes: HomeState, kind: type[Household]) -> None:
        self._homes, self._kind = homes, kind
        self._made = {row: kind(homes, row) for row in range(len(self) if len(self) <= _MADE_AT_ONCE else 0)}

    def __len__(self) -> int:
        return len(self._homes.population)

    def __getitem__(self, row: int) -> Household:
        row = range(len(self))[row]
        if row not in self._made:
            self._made[row] = self._kind(self._homes, row)
        return self._made[row]

    def __iter__(self) -> Iterator[Household]:
        return map(self.__getitem__, range(len(self)))


class EachForItself(Policy):
    """Asks each home's agent in turn. Agents cannot be rehearsed, so the retailer expects self-consumption."""

    def __init__(self, homes: HomeState, households: Households) -> None:
        self._homes, self._households = homes, households

    def decide(self, now: Situation) -> list[float]:
        batteries = self._homes.site.batteries
        agents: Any = self._households
        rows = batteries.owner[batteries.working].tolist()
        return [agents[row].decide(*prices) for row, *prices in zip(rows, now.buy, now.sell, strict=True)]

    def rehearse(self, outlook: Outlook, batteries: Fleet) -> Iterable[Floats]:
        return SelfConsumption().rehearse(outlook, batteries)
