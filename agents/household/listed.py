"""Home batteries that a user lists one by one, in place of the drawn ones."""

from dataclasses import dataclass

import numpy as np

from gridflock.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class ListedBatteries:
    values: dict[str, Floats]  # by the names of a fleet's arrays; NaN leaves the setting of the battery's kind
    is_ups: Bools
    bus: Ints | None

    def __len__(self) -> int:
        return len(self.is_ups)

    def owners(self, bus: Ints, rank: Ints) -> Ints:
        """Each battery's home: the next by `rank`, at its own bus if it has one. Solar batteries choose first."""
        at_home, wanted = (bus, self.bus) if self.bus is not None else (0 * bus, np.zeros(len(self), dtype=np.int64))
        homes, batteries = np.lexsort((rank, at_home)), np.lexsort((self.is_ups, wanted))
        place = np.arange(len(self)) - np.searchsorted(wanted[batteries], wanted[batteries])
        owner = np.empty(len(self), dtype=np.int64)
        owner[batteries] = homes[np.searchsorted(at_home[homes], wanted[batteries]) + place]
        return owner

    def over(self, drawn: dict[str, Floats], rows: Ints) -> dict[str, Floats]:
        """A fleet's arguments for these rows. A default that a listed value contradicts gives way to it."""
        given = {key: values[rows] for key, values in self.values.items()}
        merged = drawn | {key: np.where(np.isnan(v), drawn.get(key, key == "soc_max"), v) for key, v in given.items()}
        merged["soc_min"] = np.fmin(np.minimum(merged["soc_min"], merged["soc_max"]), given["soc"])
        merged["soc"] = merged["soc"].clip(merged["soc_min"], merged["soc_max"])
        return merged
