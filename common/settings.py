"""The base of every scenario section. Each section lives beside the agent that it configures."""

from typing import Annotated, Any, TypeVar

import tomli_w
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, field_validator

Item = TypeVar("Item")


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


ListOf = Annotated[tuple[Item, ...], BeforeValidator(_listed)]  # one value stands for a list of one


def as_saved(settings: dict[str, Any]) -> dict[str, Any]:
    """Checks a table of a user's own settings."""
    try:
        tomli_w.dumps(settings)
    except TypeError as error:
        raise ValueError(f"only what a TOML file can hold is allowed: {error}") from None
    return settings


class Section(BaseModel):
    """Immutable, with no unknown keys. The docstring under a field is its entry in the manual.

    A key that applies only under some choice has a rule in `abm/scenario/conditions.py`.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        numeric = cls.model_fields[str(info.field_name)].annotation in (int, float, int | None, float | None)
        if numeric and isinstance(value, bool):
            raise ValueError(f"{str(value).lower()} is not a number")
        return value
