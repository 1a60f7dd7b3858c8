"""The `bidders` list of a scenario."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from gridflock.agents.base.asset import MOST_MARKUP
from gridflock.agents.strategies.built_in import BUILT_IN
from gridflock.common.errors import suggestion
from gridflock.common.paths import InputPath
from gridflock.common.settings import ListOf, Section, as_saved

_KEYS = {"markup": ("markup", "regulation_markup"), "withhold": ("withhold",)}  # of the strategies that have any


class BidderEntry(Section):
    name: str | None = Field(None, min_length=1, max_length=100)
    """Its name in the tables. By default `bidder 1`, `bidder 2` and so on."""
    owns: ListOf[str] = Field(min_length=1)
    """The names of its units, batteries and aggregators."""
    strategy: str = "truthful"
    """`truthful`, `markup`, `withhold`, `roth-erev`, `best-response`, or a class in `strategy_file`."""
    strategy_file: InputPath | None = None
    """A Python file that defines the class named by `strategy`. It is run as a program is, with your rights."""
    markup: float | None = Field(None, ge=1, le=MOST_MARKUP)
    """For `markup`: the multiple of its true cost at which it offers energy. 1.2 is a fifth above."""
    regulation_markup: float | None = Field(None, ge=1, le=MOST_MARKUP)
    """For `markup`: the same for regulation."""
    withhold: float | None = Field(None, ge=0, le=1)
    """For `withhold`: the share of its capacity that it keeps from the market."""
    settings: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies it)
    """A table that is passed to the strategy as keyword arguments, such as a learner's `markups`."""

    _can_be_saved = field_validator("settings")(as_saved)

    @model_validator(mode="after")
    def _keys_fit_the_strategy(self) -> Self:
        if self.strategy_file is not None:
            return self
        if self.strategy not in BUILT_IN:
            hint = suggestion(self.strategy, BUILT_IN)
            raise ValueError(f"there is no strategy '{self.strategy}'. {hint} For your own, set strategy_file")
        for strategy, keys in _KEYS.items():
            given = [key for key in keys if key in self.arguments()]
            if given and strategy != self.strategy:
                raise ValueError(f"{given[0]} has no effect unless strategy is '{strategy}'")
            if not given and strategy == self.strategy:
                raise ValueError(f"the strategy '{strategy}' needs the key {keys[0]}")
        return self

    def arguments(self) -> dict[str, Any]:
        """Of the strategy."""
        return self.settings | self.model_dump(include={"markup", "regulation_markup", "withhold"}, exclude_none=True)
