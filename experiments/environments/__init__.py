"""Environments for reinforcement learning, which need the extra `learning`. A trained policy runs without it."""

from typing import TYPE_CHECKING

from gridflock.common.lazy import exported

if TYPE_CHECKING:
    from gridflock.experiments.environments.bidding import BiddingEnv
    from gridflock.experiments.environments.homes import HomeEnv
    from gridflock.experiments.environments.learned import LearnedPolicy, LearnedStrategy
    from gridflock.experiments.environments.parallel import parallel_env

__all__ = ["BiddingEnv", "HomeEnv", "LearnedPolicy", "LearnedStrategy", "parallel_env"]

__getattr__, __dir__ = exported(
    __name__,
    {
        "BiddingEnv": "gridflock.experiments.environments.bidding",
        "HomeEnv": "gridflock.experiments.environments.homes",
        "LearnedPolicy": "gridflock.experiments.environments.learned",
        "LearnedStrategy": "gridflock.experiments.environments.learned",
        "parallel_env": "gridflock.experiments.environments.parallel",
    },
)
