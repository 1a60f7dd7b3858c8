import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridflock.agents.base.store import Store
from gridflock.agents.iso.transfers import LineFlows, trace_transfers


def stores_at(*buses):
    sizes = dict.fromkeys(("charge_mw", "discharge_mw", "max_mwh", "energy_mwh", "end_mwh"), 9.0)
    return [Store(name="", bus=bus, eta_charge=0.9, eta_discharge=0.8, **sizes) for bus in buses]


def chain(sent_mw, lost_mw=0.0):
    ends = np.arange(len(sent_mw))
    return LineFlows(ends, ends + 1, np.array(sent_mw, dtype=float), lost_mw - np.array(sent_mw))


def test_a_line_carries_each_source_in_proportion():
    moved = trace_transfers(stores_at(0, 1), np.array([-4.0, 4.0]), chain([14]), np.array([10.0, 0.0]))
    assert (moved.giver.tolist(), moved.taker.tolist()) == ([0], [1])
    assert moved.mw == pytest.approx([4])
    assert moved.traced_mw == pytest.approx([4 * 4 / 14])
    assert moved.conversion_loss_mw == pytest.approx([4 / 0.8 - 4 * 0.9])


def test_each_taker_is_fed_by_the_giver_upstream_of_it():
    power_mw = np.array([-3.0, 3.0, 2.0, -2.0])
    moved = trace_transfers(stores_at(0, 1, 2, 3), power_mw, chain([3, 0, -2]), np.zeros(4))
    assert list(zip(moved.giver, moved.taker, moved.traced_mw.round(6), strict=True)) == [(0, 1, 3), (3, 2, 2)]


def test_nothing_is_traced_against_the_flow():
    moved = trace_transfers(stores_at(0, 1), np.array([2.0, -3.0]), chain([5], 0.1), np.array([7.0, 0.0]))
    assert moved.mw == pytest.approx([2]) and moved.traced_mw == pytest.approx([0])


@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(-5, 5)), min_size=2, max_size=6))
def test_transfers_add_up_to_the_lesser_of_charge_and_discharge(buses):
    power_mw, other_mw = np.array(buses, dtype=float).T
    other_mw[-1] += power_mw.sum() - other_mw.sum()
    lines = chain(np.cumsum(other_mw - power_mw)[:-1])
    moved = trace_transfers(stores_at(*range(len(buses))), power_mw, lines, other_mw.clip(min=0))
    assert moved.mw.sum() == pytest.approx(min(power_mw.clip(min=0).sum(), -power_mw.clip(max=0).sum()), abs=1e-6)
    for side in (moved.giver, moved.taker):
        assert np.all(np.bincount(side, moved.mw, len(buses)) <= np.abs(power_mw) + 1e-6)
