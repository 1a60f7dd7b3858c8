"""What a battery behind a meter is asked to do. A policy acts on whole arrays, with a row for each home."""

from gridflock.agents.household.outlook import Outlook
from gridflock.agents.household.policies.base import Policy, Situation, operate
from gridflock.agents.household.policies.optimising import DayAheadLp
from gridflock.agents.household.policies.rules import SelfConsumption, Threshold

__all__ = ["DayAheadLp", "Outlook", "Policy", "SelfConsumption", "Situation", "Threshold", "operate"]
