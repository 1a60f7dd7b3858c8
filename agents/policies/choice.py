"""The scenario keys that choose a policy, and the loading of a user's own."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from gridflock.agents.policies.base import Policy
from gridflock.agents.policies.dynamic import DynamicProgramming
from gridflock.agents.policies.optimising import DayAheadLp, ModelPredictive, Robust, Stochastic
from gridflock.agents.policies.rules import SelfConsumption, Threshold
from gridflock.common.errors import InputError, suggestion
from gridflock.common.paths import InputPath
from gridflock.common.settings import Section
from gridflock.common.user_code import failure
from gridflock.common.user_file import class_in, run_file

BUILT_IN: dict[str, Callable[["PolicyChoice"], Policy]] = {
    "self_consumption": lambda choice: SelfConsumption(),
    "threshold": lambda choice: Threshold(choice.discharge_above_per_kwh),
    "lp": lambda choice: DayAheadLp(),
    "mpc": lambda choice: ModelPredictive(choice.mpc_margin),
    "stochastic": lambda choice: Stochastic(),
    "robust": lambda choice: Robust(),
    "dp": lambda choice: DynamicProgramming(),
}


class PolicyChoice(Section):
    policy: str = "self_consumption"
    """`self_consumption`, `threshold`, `lp`, `mpc`, `stochastic`, `robust`, `dp`, or a class in `policy_file`."""
    policy_file: InputPath | None = None
    """A Python file that defines the class named by `policy`. It is run as a program is, with your rights."""
    mpc_margin: float = Field(0.05, ge=0, le=0.5)
    """Share of the usable energy that `mpc` plans to keep clear at each end, from six hours ahead."""
    discharge_above_per_kwh: float | None = Field(None, ge=0)
    """The price above which `threshold` discharges. By default, halfway from the day's mean to its highest."""

    @model_validator(mode="after")
    def _policy_is_known(self) -> Self:
        if self.policy_file is None and self.policy not in BUILT_IN:
            hint = suggestion(self.policy, BUILT_IN)
            raise ValueError(f"there is no policy '{self.policy}'. {hint} For a class of your own, set policy_file")
        return self


def users_class(choice: PolicyChoice, section: str, bases: tuple[type, ...] = (Policy,)) -> type | None:
    """The class that the scenario names in a file of the user's, if it names one."""
    if choice.policy_file is None:
        return None

    def fits(kind: type) -> bool:
        return issubclass(kind, bases) and hasattr(kind, "decide") and not inspect.isabstract(kind)

    module = run_file(Path(choice.policy_file), f"{section}.policy_file")
    needs = f"{' or '.join(base.__name__ for base in bases)} with a method `decide`"
    return class_in(module, choice.policy, f"{section}.policy", "policy", fits, needs)


def make_policy(choice: PolicyChoice, own: type | None) -> Policy:
    try:
        policy: Policy = BUILT_IN[choice.policy](choice) if own is None else own()
    except TypeError as error:
        raise InputError(f"{choice.policy_file}: {choice.policy} must need no arguments: {error}.") from None
    except Exception as error:
        raise InputError(f"{choice.policy} cannot be made: {failure(error)}") from error
    return policy
