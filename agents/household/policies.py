"""What a battery behind a meter is asked to do. A policy acts on whole arrays, with a row for each home."""

from gridflock.agents.policies.base import Policy, Situation, operate
from gridflock.agents.policies.optimising import DayAheadLp
from gridflock.agents.policies.rules import SelfConsumption, Threshold
from gridflock.agents.retailer.outlook import Outlook

__all__ = ["DayAheadLp", "Outlook", "Policy", "SelfConsumption", "Situation", "Threshold", "operate"]
