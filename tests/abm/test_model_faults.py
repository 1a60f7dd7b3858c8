"""Faults that are put into the model, and not into its tables. The books still balance, and the audit must notice."""

import dataclasses

import numpy as np
import pytest

from gridflock.abm import Simulation
from gridflock.agents.iso import settlement
from gridflock.agents.iso.clearing import problem, stage
from gridflock.agents.iso.regulation import desk


def prices_raised(**parts):
    """By 30 at every other bus, in the nodal price and in any of its parts."""

    def put(patch):
        honest = problem.Problem.schedule

        def raised(self, prices):
            more = 30.0 * (np.arange(len(prices.nodal)) % 2)[:, None]
            return honest(
                self, dataclasses.replace(prices, **{n: getattr(prices, n) + more for n in ("nodal", *parts)})
            )

        patch.setattr(problem.Problem, "schedule", raised)

    return put


def overpaid(item):
    def put(patch):
        honest = settlement.Settlement.pay
        patch.setattr(
            settlement.Settlement, "pay", lambda self, to, what, sum: honest(self, to, what, sum + (what == item))
        )

    return put


def costs_misread(patch):
    """The clearing charges every unit 5 more for a MWh than it offered."""
    honest = stage.Template.families

    def surcharge(f):
        f.pay(5.0 * f.auction.hours, f.p)

    patch.setattr(stage.Template, "families", lambda self, auction: (*honest(self, auction), surcharge))


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        (prices_raised(), "price parts"),
        (prices_raised(loss=True), "optimality"),
        (costs_misread, "optimality"),
        (overpaid("reserve"), "reserve money"),
        (overpaid("make-whole"), "make-whole"),
        (lambda patch: patch.setattr(desk, "score_hour", lambda *_: 0.5), "regulation scores"),
    ],
)
def test_a_wrong_model_fails_the_audit(quick, monkeypatch, fault, check):
    fault(monkeypatch)
    report = Simulation(quick.with_values({"time.step_minutes": 60, "households.count": 60})).run().summary["audit"]
    assert not report["checks"][check]["passed"]
    assert report["checks"]["system balance"]["passed"]
