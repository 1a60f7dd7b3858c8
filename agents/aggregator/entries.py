"""The `aggregators` list of a scenario: several aggregators, each with its share of the participants."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import Field, ValidationError, create_model

from gridflock.agents.aggregator.settings import AggregatorSettings
from gridflock.agents.aggregator.split.request import WEIGHTINGS
from gridflock.agents.base.agent import AGGREGATOR
from gridflock.common.errors import InputError
from gridflock.common.problems import explain
from gridflock.common.settings import Section

_ROUNDING = 0.011  # three shares of 0.33 are meant to be all


class _Share(Section):
    name: str | None = Field(None, min_length=1, max_length=100)
    """Its name in the tables. By default `aggregator 1`, `aggregator 2` and so on."""
    share: float | None = Field(None, ge=0, le=1)
    """Its share of the participants, who are chosen at random. Those without one split the rest equally."""


def _optional(name: str) -> Any:
    field = AggregatorSettings.model_fields[name]
    kind: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    return kind | None, Field(None, description=f"By default, `aggregator.{name}`.")


AggregatorEntry = create_model(
    "AggregatorEntry",
    __base__=_Share,
    __module__=__name__,
    **{name: _optional(name) for name in AggregatorSettings.model_fields},
)


class Resolved(NamedTuple):
    key: str  # its place in the scenario
    name: str
    share: float
    settings: AggregatorSettings
    own: frozenset[str]  # the keys that its entry sets


def resolved(defaults: AggregatorSettings, entries: Sequence[_Share]) -> list[Resolved]:
    """Without entries there is one aggregator, with all the participants."""
    if not entries:
        return [Resolved("aggregator", AGGREGATOR, 1.0, defaults, frozenset())]
    given = [entry.share for entry in entries if entry.share is not None]
    left, without = 1 - sum(given), len(entries) - len(given)
    if left < -_ROUNDING or (left > _ROUNDING and not without):
        raise InputError(f"aggregators: the shares add up to {sum(given):g}, and must add up to 1.")
    found = []
    for index, entry in enumerate(entries):
        key, own = f"aggregators[{index}]", entry.model_dump(exclude={"name", "share"}, exclude_none=True)
        values = defaults.model_dump() | ({"weighting_file": None} if own.get("weighting") in WEIGHTINGS else {}) | own
        try:
            settings = AggregatorSettings(**values)
        except ValidationError as error:
            raise InputError(f"{key}: {explain(error, AggregatorSettings)}") from None
        share = max(left, 0.0) / without if entry.share is None else entry.share
        found.append(Resolved(key, entry.name or f"aggregator {index + 1}", share, settings, frozenset(own)))
    return found
