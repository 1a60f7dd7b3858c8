"""Networks from files, against pandapower's own power flow and against admittances worked by hand."""

import json
import sys

import numpy as np
import pandapower
import pandapower.networks
import pytest
import scipy.io
from pandapower.converter.pypower import from_ppc

from gridflock.common.errors import InputError
from gridflock.grids.cases import load_case
from gridflock.grids.formats import matrices
from gridflock.grids.formats.conversion import converted
from gridflock.grids.formats.matlab import read_script
from gridflock.grids.formats.pandapower_nets import named_net
from gridflock.grids.powerflow import PowerFlow

pytestmark = pytest.mark.filterwarnings("ignore:tap_dependency_table", "ignore::FutureWarning:pandapower")

# Bus numbers with gaps, a dead bus, a stranded one, two units at a bus, one out of service, and missing ratings.
CASE = """function mpc = tiny
%TINY  It's a test; 100% invented.
%{
mpc.baseMVA = 1;
%}
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    10  3  0   0   0 0 1 1 0 110 1 1.1 0.9;
    20, 2, 30, 10, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9   % commas
    35  1  60  20  0 5 1 1 0 ...
        110 1 1.1 0.9;
    40  4  9   0   0 0 1 1 0 110 1 1.1 0.9;
    50  1  7   0   0 0 1 1 0 110 1 1.1 0.9;
];
mpc.gen = [
    10 0  0 Inf -Inf 1.02 100 1 120 10;
    20 25 0 50  -50  1.01 100 1 40  0;
    20 5  0 50  -50  1.01 100 1 20  0;
    35 0  0 50  -50  1.00 100 0 99  0;
];
mpc.branch = [
    10 20 0.01 0.1 0.02 150 0 0 0    0 1 -360 360;
    10 20 0.01 0.1 0.02 0   0 0 0    0 1 -360 360;
    20 35 0.02 0.2 0    90  0 0 0.98 3 1 -360 360;
    10 35 0.02 0.2 0    90  0 0 0    0 0 -360 360;
    35 40 0.02 0.2 0    90  0 0 0    0 1 -360 360;
];
mpc.gencost = [
    2 500 50 3 0.01 20 100 0  0  0;
    1 0   0  3 0    0  20  600 40 1400;
    2 0   0  2 45   0  0   0  0  0;
    2 0   0  2 1    0  0   0  0  0;
];
mpc.bus_name = { 'a % b'; 'it''s'; 'c]'; 'd'; 'e' };
"""


@pytest.fixture
def case_from(tmp_path):
    def load(text, name="case.m", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return load_case(str(tmp_path / name))

    return load


def assert_solves_like(net, network, position):
    pandapower.runpp(net, calculate_voltage_angles=True, init="dc", numba=False)
    injection, setpoints = -(network.load_mw + 1j * network.load_mvar), np.full(network.size, np.nan)
    for kind in ("gen", "ext_grid"):
        for index, row in net[kind][net[kind].in_service & net[kind].bus.isin(position)].iterrows():
            injection[position[row.bus]] += net[f"res_{kind}"].p_mw[index]
            setpoints[position[row.bus]] = row.vm_pu
    solution, theirs = PowerFlow(network).solve(injection, setpoints), net.res_bus.loc[list(position)]
    reference = theirs.va_degree.iloc[list(position.values()).index(network.reference_bus)]
    expected = theirs.vm_pu * np.exp(1j * np.deg2rad(theirs.va_degree - reference))
    assert solution.voltage_pu[list(position.values())] == pytest.approx(expected.to_numpy(), abs=1e-7)
    return solution


def test_a_matpower_case_with_gaps_and_outages(case_from):
    case = case_from(CASE, encoding="utf-16")
    network, (first, second, third) = case.network, case.units
    assert (network.bus_names, network.bus_ids.tolist()) == (("10", "20", "35"), [9, 19, 34])
    assert network.branches.names == ("10-20", "10-20 (2)", "20-35")
    assert network.branches.rating_mva.tolist() == [150, np.inf, 90]
    assert "1 buses with 7 MW" in case.notes[0]
    assert network.admittance[1, 2] == pytest.approx(-1 / (0.02 + 0.2j) / (0.98 * np.exp(-1j * np.deg2rad(3))))
    assert (first.cost_per_h(100), first.start_cost(9), first.stop_cost, first.min_mw) == (2200, 500, 50, 10)
    assert (second.bus, third.bus, second.cost_per_h(30), third.cost_per_h(2)) == (1, 1, 1000, 90)
    assert (first.must_run, second.must_run) == (False, True)


def test_a_matpower_case_solves_as_in_pandapower(case_from):
    fields = read_script("tiny", CASE)
    net = from_ppc({"baseMVA": 100.0} | {key: fields[key] for key in ("bus", "gen", "branch")})
    network = case_from(CASE).network
    network.load_mw[1] -= 5  # pandapower holds the second unit at a bus as a fixed injection
    assert_solves_like(net, network, {10: 0, 20: 1, 35: 2})


def test_a_mat_file_and_version_one_agree_with_the_script(case_from, tmp_path):
    fields = {key: value for key, value in read_script("tiny", CASE).items() if isinstance(value, np.ndarray)}
    scipy.io.savemat(tmp_path / "struct.mat", {"mpc": fields}, do_compression=True)
    scipy.io.savemat(tmp_path / "plain.mat", fields)
    old = CASE.replace("function mpc =", "function [baseMVA, bus, gen, branch, areas, gencost] =").replace("mpc.", "")
    script = case_from(CASE)
    for case in (case_from(old), *(load_case(str(tmp_path / name)) for name in ("struct.mat", "plain.mat"))):
        assert case.units == script.units
        assert (case.network.admittance != script.network.admittance).nnz == 0


def test_statements_that_convert_units_are_applied(case_from):
    case = case_from(
        CASE
        + """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;  Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
mpc.bus(2:end, QD) = mpc.bus(2:end, PD) .* tan(acos(0.8));
define_constants;
mpc.gen(1, PMAX) = -2^2 + 54;
mpc.branch(2, :) = [];
return
mpc.baseMVA = 1;
"""
    )
    network = case.network
    assert network.branches.r_pu == pytest.approx([0.01 / 121, 0.02 / 121])
    assert [*network.load_mw, *network.load_mvar] == pytest.approx([0, 0.03, 0.06, 0, 0.0225, 0.045])
    assert (network.base_mva, case.units[0].max_mw) == (100, 50)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(mpc.bus(:, 3) > 40, 3) = 0;",
        "if true, mpc.baseMVA = 1; end",
        "disp('hello')",
        "mpc.bus = mpc.bus';",
        "mpc.bus(9, 3) = 1;",
        "mpc.bus(:, 3) = [1 - 2];",
        "mpc.bus(:, 3) += 1;",
        "x = 1:1e12;",
        "mpc.areas(1, 1) = 1;",
        "mpc.bus(:, 3) = [1 2];",
        "mpc.bus = mpc.bus + mpc.gen;",
    ],
)
def test_any_other_statement_is_refused_by_name(case_from, statement):
    with pytest.raises(InputError, match=f"case.m, line {len(CASE.splitlines()) + 1}: ") as refusal:
        case_from(CASE + statement)
    assert statement[:7] in str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20 35 0.02", "20 36 0.02", "mpc.branch, row 3: there is no bus 36"),
        ("50  1  7", "40  1  7", "mpc.bus, row 5: an earlier row"),
        ("0.02 0.2 0    90  0 0 0.98", "0 0 0 90 0 0 0.98", "row 3: it has no impedance"),
        ("1 40  0;", "1 40;", "line 18: .*has 9 numbers and the first has 10"),
        ("    2 0   0  2 1    0  0   0  0  0;\n", "", "gencost has 3 rows"),
        ("1 120 10;", "1 5 10;", "Unit 'G1'"),
        ("mpc.gen =", "mpc.generators =", "no numbers in mpc.gen"),
        ("mpc.bus_name", "mpc.gen = [1 2 3];\nmpc.bus_name", "mpc.gen has 3 columns"),
        ("mpc.bus_name", "mpc.bus(:, 3) = 0;\nmpc.bus_name", "no bus has any load"),
        ("360;\n];", "360;", "line 22: a bracket is never closed"),
    ],
)
def test_a_faulty_case(case_from, old, new, message):
    with pytest.raises(InputError, match=f"case.m.*{message}"):
        case_from(CASE.replace(old, new))


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"MATLAB 7.3 MAT-file", "v7.3 format is not read"), (b"bus,load\n1,2\n" * 20, "not a MATLAB file")],
)
def test_a_mat_file_that_cannot_be_read(tmp_path, data, message):
    (tmp_path / "case.mat").write_bytes(data)
    with pytest.raises(InputError, match=f"case.mat: .*{message}"):
        load_case(str(tmp_path / "case.mat"))


def test_a_mat_file_of_two_cases_is_refused(tmp_path):
    scipy.io.savemat(tmp_path / "case.mat", {"summer": {"bus": [1]}, "winter": {"bus": [1]}})
    with pytest.raises(InputError, match="several cases: summer, winter"):
        load_case(str(tmp_path / "case.mat"))


def test_a_cubic_cost_is_kept_at_its_points_and_a_concave_one_becomes_its_chord(case_from):
    cubic = CASE.replace("3 0.01 20 100 0 ", "4 0.001 0 20 100 ").replace("20  600 40 1400", "20 1000 40 1400")
    case = case_from(cubic)
    first, second, _ = case.units
    assert first.cost_per_h(np.array([10, 65, 120])) == pytest.approx([301, 1674.625, 4228])
    assert first.marginal_cost(np.array([21.0, 22.0])) == pytest.approx([20.751, 22.137])
    assert second.cost_per_h(20) == pytest.approx(700)
    assert any(note.startswith("2 of 3 units have a cost curve that is not convex") for note in case.unit_notes)


def test_missing_costs_are_assumed_and_said(case_from):
    case = case_from(CASE.partition("mpc.gencost")[0])
    assert [unit.cost_per_mwh for unit in case.units] == [20, 40, 60]
    assert any("no costs" in note for note in case.unit_notes)


def test_the_limit_on_buses(case_from, monkeypatch):
    monkeypatch.setattr(matrices, "MOST_BUSES", 2)
    with pytest.raises(InputError, match="3 buses are over the limit"):
        case_from(CASE)


@pytest.fixture(scope="module")
def awkward():
    """Unnamed buses with gaps, a closed bus switch, an open line, dead and stranded buses, and a 150° transformer."""
    net = pandapower.create_empty_network()
    for index in (3, 7, 8, 20, 21, 30, 31):
        pandapower.create_bus(net, 110 if index == 3 else 20, index=index, in_service=index != 30)
    pandapower.create_ext_grid(net, 3, vm_pu=1.02)
    pandapower.create_transformer(net, 3, 7, "25 MVA 110/20 kV")
    pandapower.create_switch(net, 7, 8, "b")
    for ends, in_service in (((8, 20), True), ((20, 21), True), ((7, 21), True), ((21, 31), False)):
        pandapower.create_line(net, *ends, 2, "NA2XS2Y 1x240 RM/25 12/20 kV", in_service=in_service)
    pandapower.create_switch(net, 21, 2, "l", closed=False)
    for bus in (8, 20, 21, 30, 31):
        pandapower.create_load(net, bus, 3, 1)
    pandapower.create_load(net, 20, 50, in_service=False)
    pandapower.create_sgen(net, 21, 1)
    pandapower.create_sgen(net, 8, 0, controllable=True, max_p_mw=2)
    pandapower.create_gen(net, 20, 2, max_p_mw=4, vm_pu=1.0)
    pandapower.create_gen(net, 21, 2, in_service=False)
    pandapower.create_pwl_cost(net, 0, "gen", [[0, 2, 10], [2, 4, 30]])
    return net


def test_a_pandapower_network_solves_as_in_pandapower(awkward):
    network, position, notes = converted(awkward)
    assert network.bus_names == ("3", "7", "20", "21", "inner 32")
    assert position[7] == position[8]
    assert "1 buses have no path" in notes[0]
    loading = 100 * assert_solves_like(awkward, network, position).loading
    assert loading == pytest.approx([*awkward.res_line.loading_percent[:3], *awkward.res_trafo.loading_percent])


def test_pandapower_json_is_read_without_importing_what_it_names(awkward, case_from):
    saved = json.loads(pandapower.to_json(awkward))
    saved["_object"]["extra"] = {"_module": "colorsys_of_the_user", "_class": "Thing", "_object": "{}"}
    case = case_from(json.dumps(saved), "net.json", "utf-8-sig")
    assert "colorsys_of_the_user" not in sys.modules
    assert abs(case.network.admittance - converted(awkward)[0].admittance).max() < 1e-9
    assert case.network.load_mw.sum() == pytest.approx(8)
    assert {unit.name: unit.max_mw for unit in case.units} == {"ext_grid 0": 16, "gen 0": 4, "sgen 1": 2}
    assert case.units[1].cost_per_h(3) == 50


@pytest.mark.parametrize(("text", "message"), [("{", "line 1: not valid JSON"), ("[1]", "not a network saved by")])
def test_other_json(case_from, text, message):
    with pytest.raises(InputError, match=message):
        case_from(text, "net.json")


def test_cases_by_name():
    assert (load_case("case9").network.size, len(load_case("case9").units)) == (9, 3)
    with pytest.raises(InputError, match="Did you mean 'case39'"):
        load_case("case_39")
    with pytest.raises(InputError, match="xward elements are not modelled"):
        load_case("example_multivoltage")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["case24_ieee_rts", "case33bw", "case89pegase", "case300", "create_cigre_network_lv", "mv_oberrhein"]
)
def test_pandapowers_own_cases_solve_alike(name):
    net = named_net(name)
    assert_solves_like(net, *converted(net)[:2])
