"""Each field of a case is honoured, named in a note, or refused."""

import contextlib
import copy
import inspect
import re

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ContinuousTapControl

from gridflock.common.errors import InputError
from gridflock.grids.cases import load_case
from gridflock.grids.formats.pandapower_fields import fields
from gridflock.grids.powerflow import PowerFlow

pytestmark = pytest.mark.filterwarnings("ignore:tap_dependency_table", "ignore::FutureWarning:pandapower")
VERDICTS = ("refused", "flagged", "taken", "unused")
TWO_BUSES = """function mpc = two
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 110 1 1.1 0.9; 2 1 90 10 0 0 1 1 0 110 1 1.1 0.9];
mpc.gen = [1 0 0 99 -99 1.00 100 1 120 0 0 0; 1 0 0 99 -99 1.00 100 1 120 0 0 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360];
define_constants;
"""


@pytest.fixture(scope="module")
def empty():
    return pp.create_empty_network()


@pytest.fixture
def net(empty):
    """An external grid, an open line, a line, and a transformer with 30 MW behind it."""
    net = copy.deepcopy(empty)
    pp.create_buses(net, 3, [110, 110, 20])
    pp.create_ext_grid(net, 0)
    for in_service in (False, True):
        pp.create_line(net, 0, 1, 10, "149-AL1/24-ST1A 110.0", in_service=in_service)
    pp.create_transformer(net, 1, 2, "63 MVA 110/20 kV")
    pp.create_load(net, 2, 30, 8)
    return net


@pytest.fixture
def loaded(tmp_path):
    def load(source):
        path = tmp_path / ("case.m" if isinstance(source, str) else "net.json")
        path.write_text(source if isinstance(source, str) else pp.to_json(source), "utf-8")
        return load_case(str(path))

    return load


def flow_beside_pandapowers(net, case):
    pp.runpp(net, numba=False)
    network = case.network
    setpoints = np.where(np.arange(network.size) == network.reference_bus, 1.0, np.nan)
    return PowerFlow(network).solve(-(network.load_mw + 1j * network.load_mvar), setpoints)


def test_every_table_and_column_of_pandapower_has_a_verdict(empty):
    """If this fails after an upgrade, find what the new field does, and enter it in pandapower_fields.toml."""
    whole = {name for verdict in VERDICTS for name in fields()[verdict].split()}
    makers = {"trafo": "transformer", "trafo3w": "transformer3w"}
    unknown = []
    for kind, table in empty.items():
        if kind.startswith(("res_", "_")) or kind in whole:
            continue
        names = set(getattr(table, "columns", ["(the entry itself)"]))
        for ending in ("", "_from_parameters"):
            maker = getattr(pp, f"create_{makers.get(kind, kind)}{ending}", lambda: None)
            names |= set(inspect.signature(maker).parameters) - {"net", "index", "kwargs", "check"}
        listed = " ".join([*fields()["every"].values(), *fields().get(kind, {}).values()]).split()
        unknown += [f"{kind}.{name}" for name in names.difference(listed)]
    assert unknown == []


def test_a_generator_that_is_not_controllable_is_fixed(net, loaded):
    pp.create_gen(net, 1, 40, scaling=0.5, controllable=False, min_p_mw=0, max_p_mw=100)
    pp.create_gen(net, 1, 10, min_p_mw=0, max_p_mw=100)
    pp.create_gen(net, 1, -4, controllable=False)
    case = loaded(net)
    assert [(unit.min_mw, unit.max_mw) for unit in case.units[1:]] == [(20, 20), (0, 100), (0, 0)]
    assert case.units[1].must_run
    assert case.network.load_mw.tolist() == [0, 4, 30]


def test_a_controllable_static_generator_keeps_its_reactive_power(net, loaded):
    pp.create_sgen(net, 2, 0, q_mvar=3, controllable=True, max_p_mw=5)
    case = loaded(net)
    assert abs(flow_beside_pandapowers(net, case).voltage_pu) == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-7)
    assert (case.units[1].vm_pu, case.network.load_mvar[2]) == (None, 5)


def test_a_limit_on_loading_leaves_the_rating_as_it_is(net, loaded):
    net.line["max_loading_percent"], net.trafo["max_loading_percent"] = [10.0, 50.0], 120.0
    case = loaded(net)
    loading = 100 * flow_beside_pandapowers(net, case).loading
    assert loading == pytest.approx([net.res_line.loading_percent[1], net.res_trafo.loading_percent[0]])
    assert case.network.branches.usable_share == pytest.approx([0.5, 1.2])


def test_a_weak_switch_sets_its_branchs_rating(net, loaded):
    net.line["max_loading_percent"] = 50.0
    pp.create_switch(net, 0, 1, "l", in_ka=0.1)
    pp.create_switch(net, 1, 0, "t", in_ka=0.2)
    pp.create_switch(net, 2, pp.create_bus(net, 20), "b", z_ohm=0.01, in_ka=0.05)
    pp.create_load(net, 3, 3)
    case = loaded(net)
    loading = 100 * flow_beside_pandapowers(net, case).loading
    assert loading == pytest.approx(net.res_switch.loading_percent.to_numpy(), rel=5e-3)
    assert case.network.branches.usable_share == pytest.approx([1, 1, 1])


def test_each_winding_has_its_own_switch(net, loaded):
    pp.create_transformer3w(net, 1, pp.create_bus(net, 20), pp.create_bus(net, 10), "63/25/38 MVA 110/20/10 kV")
    net.trafo3w["max_loading_percent"] = 80.0
    pp.create_switch(net, 4, 0, "t3", in_ka=1.0)
    branches = loaded(net).network.branches
    assert branches.rating_mva[2:] == pytest.approx([63, 25, 10 * 3**0.5])
    assert branches.usable_share[2:] == pytest.approx([0.8, 0.8, 1])


def test_the_tightest_voltage_limits_of_a_bus_hold(net, loaded):
    pp.create_switch(net, 2, pp.create_bus(net, 20, min_vm_pu=0.97, max_vm_pu=1.08), "b")
    pp.create_gen(net, 2, 1, max_vm_pu=1.03, min_vm_pu=0.95)
    network = loaded(net).network
    assert (network.min_vm_pu.tolist(), network.max_vm_pu.tolist()) == ([0.9, 0.9, 0.97], [1.1, 1.1, 1.03])


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda net: pp.create_load(net, 2, 1, controllable=True), "1 controllable loads"),
        (lambda net: pp.create_load(net, 2, 1, const_z_p_percent=50), "1 voltage-dependent"),
        (lambda net: pp.create_storage(net, 2, 1, 4), "1 static generators and stores"),
        (lambda net: pp.create_asymmetric_load(net, 2, 1), "1 unbalanced"),
        (lambda net: pp.create_gen(net, 2, 1, max_p_mw=2, reactive_capability_curve=True), "1 capability curves"),
        (lambda net: pp.create_gen(net, 2, 1), "1 generators have no max_p_mw"),
        (lambda net: pp.create_ext_grid(net, 1, va_degree=2), "2 external grids"),
        (lambda net: pp.create_poly_cost(net, 0, "ext_grid", 9, cq1_eur_per_mvar=1), "1 costs of reactive"),
        (lambda net: pp.create_switch(net, 2, pp.create_bus(net, 20), "b", in_ka=1), "1 rated switches"),
        (lambda net: net.line.insert(0, "temperature_degree_celsius", 80.0), "1 lines have a temperature"),
        (lambda net: ContinuousTapControl(net, 0, 1.0), "1 controllers"),
        (lambda net: pp.set_user_pf_options(net, trafo_model="pi"), "Its own power-flow options"),
    ],
)
def test_what_a_network_has_and_a_run_leaves_out_is_said(net, loaded, change, note):
    change(net)
    assert [said[: len(note)] for said in loaded(net).notes] == [note]


@pytest.mark.parametrize("kind", ["load_dc", "heat_exchanger"])
def test_elements_that_are_not_modelled_are_refused(net, loaded, kind):
    net[kind] = pd.DataFrame({"bus": [1], "in_service": [True]})
    with pytest.raises(InputError, match=f"{kind} elements are not modelled"):
        loaded(net)


@pytest.mark.parametrize(
    ("written", "degrees"),
    [("-1 1", (-1, 1)), ("0 0", (-np.inf, np.inf)), ("-360 360", (-np.inf, np.inf)), ("0 400", (0, np.inf))],
)
def test_angle_limits(loaded, written, degrees):
    branches = loaded(TWO_BUSES.replace("-360 360", written)).network.branches
    assert np.rad2deg([*branches.min_angle_rad, *branches.max_angle_rad]) == pytest.approx(degrees)


def test_block_comments_nest(loaded):
    nested = "%{\n  %{\nmpc.baseMVA = 1;\n  %}\nmpc.baseMVA = 2;\n%}\n"
    assert loaded(TWO_BUSES + nested).network.base_mva == 100
    with pytest.raises(InputError, match="line 13: 'what'"):
        loaded(TWO_BUSES + nested + "what")
    with pytest.raises(InputError, match=r"line 7: a comment .* never closed"):
        loaded(TWO_BUSES + nested.removesuffix("%}\n"))


def test_the_last_generator_at_a_bus_sets_its_voltage(loaded):
    case = loaded(TWO_BUSES + "mpc.gen(2, VG) = 1.05;")
    assert [unit.vm_pu for unit in case.units] == [1.05, 1.05]
    assert any("1 of 2 units have another voltage set point" in note for note in case.unit_notes)


def test_a_generator_at_a_pq_bus_keeps_its_reactive_power_and_a_pump_its_load(loaded):
    case = loaded(TWO_BUSES + "mpc.gen(2, [GEN_BUS QG PMAX PMIN]) = [2 4 -5 -8];")
    assert (case.network.load_mw[1], case.network.load_mvar[1], case.units[1].vm_pu) == (95, 6, None)


@pytest.mark.parametrize(
    ("statement", "note"),
    [
        ("mpc.gen(1, PC2) = 100;", "1 capability curves"),
        ("mpc.bus(2, BUS_TYPE) = 3;", "2 buses are references"),
        ("mpc.gencost = [2 0 0 2 1 0; 2 0 0 2 1 0; 2 0 0 2 1 0; 2 0 0 2 1 0];", "2 costs of reactive"),
        ("mpc.if.map = [1 1]; mpc.dcline = [];", "Its interface limits"),
        ("mpc.reserves.req = 10;", "Its reserve zones"),
        ("mpc.A = [1 0 0];", "Its own linear constraints"),
    ],
)
def test_what_a_matpower_case_has_and_a_run_leaves_out_is_said(loaded, statement, note):
    assert [said[: len(note)] for said in loaded(TWO_BUSES + statement).notes] == [note]


@pytest.mark.slow
@pytest.mark.parametrize("odd", ["NaN", "Inf", "-Inf", "-1", "0", "1e308", "1e-308"])
def test_any_number_of_a_case_may_be_odd(loaded, odd):
    """The case is then refused, or all that a run computes with is finite."""
    text = TWO_BUSES + "mpc.gencost = [2 0 0 3 0.1 9 1 0; 1 0 0 2 0 0 120 900];"
    for number in re.finditer(r"(?<=[ \[])-?\d[\d.]*", text):
        with contextlib.suppress(InputError):
            case = loaded(text[: number.start()] + odd + text[number.end() :])
            assert np.isfinite([*case.network.admittance.data, *case.network.load_mw]).all()
            assert np.isfinite([unit.cost_per_h(unit.max_mw) for unit in case.units]).all()
