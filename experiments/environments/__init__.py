"""Environments for reinforcement learning, which need the extra `learning`. A trained policy runs without it."""

import contextlib
from typing import TYPE_CHECKING

from gridflock.common.lazy import exported

if TYPE_CHECKING:
    from gridflock.experiments.environments.bidding import BiddingEnv
    from gridflock.experiments.environments.fleet import FleetEnv
    from gridflock.experiments.environments.homes import HomeEnv
    from gridflock.experiments.environments.learned import LearnedPolicy, LearnedStrategy, learned_scheduler
    from gridflock.experiments.environments.parallel import parallel_env

__all__ = ["BiddingEnv", "FleetEnv", "HomeEnv", "LearnedPolicy", "LearnedStrategy", "learned_scheduler", "parallel_env"]

__getattr__, __dir__ = exported(
    __name__,
    {
        "BiddingEnv": "gridflock.experiments.environments.bidding",
        "FleetEnv": "gridflock.experiments.environments.fleet",
        "HomeEnv": "gridflock.experiments.environments.homes",
        "LearnedPolicy": "gridflock.experiments.environments.learned",
        "LearnedStrategy": "gridflock.experiments.environments.learned",
        "learned_scheduler": "gridflock.experiments.environments.learned",
        "parallel_env": "gridflock.experiments.environments.parallel",
    },
)

with contextlib.suppress(ImportError):
    from gymnasium import register

    register("gridflock/Bidding-v0", f"{__name__}:BiddingEnv", kwargs={"scenario": "five-bus", "owns": "G5"})
    register("gridflock/Fleet-v0", f"{__name__}:FleetEnv", kwargs={"scenario": "ieee14"})
    register("gridflock/Home-v0", f"{__name__}:HomeEnv", kwargs={"scenario": "ieee14"})
