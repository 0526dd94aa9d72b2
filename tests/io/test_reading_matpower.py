import numpy as np
import pytest
from scipy.io import savemat

import kuramoto_lab as kl

# |3 + 4j| = 5 and |5 - 12j| = 13. The base impedance is 10 kV squared over 50 MVA: 2 ohms.
CASE = """function mpc = small
mpc.version = '2'; % mpc.branch = [];
mpc.baseMVA = 100/2;
mpc.bus = [
    1   3  0   0 0 0 1 1 0 10;
    20  1  30  0 0 0 1 1 0 20/sqrt(4);  % a load ]
    35, 1, 10, 0, 0, 0, 1, 1, 0, ...
    10
    40  1  0   0 0 0 1 1 0 10;
];
mpc.gen = [1 25 0 Inf -Inf 1 100 1; 1 20 0 0 0 1 100 1; 35 99 0 0 0 1 100 0];
mpc.branch = [
    1   20  3  4    0 0 0 0 0 0 1;
    20  1   3  4    0 0 0 0 0 0 1;
%   1   35  1  1    0 0 0 0 0 0 1;
    20  35  5  -12  0 0 0 0 0 0 1;
    35  40  0  0    0 0 0 0 0 0 0;
];
mpc.bus_name = {'50% [north'; 'it''s; here'};
"""
NEXT_LINE = CASE.count("\n") + 1
OHMS = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
"""
COUPLINGS = np.array([2 / 5, 1 / 13])


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "small.m").write_text(text)
        return kl.read_network(tmp_path / "small.m", **options)

    return read


def couplings(file):
    return [k for *_, k in file.network.edges]


@pytest.mark.parametrize(
    "text",
    [
        CASE,
        CASE.replace("mpc", "grid"),
        CASE.replace("function mpc", "function [baseMVA, bus, gen, branch]").replace("mpc.", ""),
        CASE + "%{\nmpc.branch(1, 3) = 0;\n%}\nend\n",
        CASE + "if 0\n  [A, B, C, D] = idx_gen;\n  mpc.gen(k, D) = 1;\nend\n",
        CASE + "return\nmpc.branch(1, 3) = 0;\n",
    ],
)
def test_parallel_branches_add_and_open_ones_are_left_out(read, text):
    file = read(text)
    assert file.network.nodes == ("1", "20", "35", "40")
    assert couplings(file) == pytest.approx(COUPLINGS)
    assert (file.generators, file.has_frequencies) == (("1",), False)
    assert "open: 1" in str(file)


def test_ohms_are_converted_with_the_files_own_base(read):
    assert couplings(read(CASE + OHMS)) == pytest.approx(2 * COUPLINGS)
    assert couplings(read(CASE + OHMS.replace("1e3", "2e3"))) == pytest.approx(8 * COUPLINGS)


def test_injections_follow_a_conversion_of_the_loads(read):
    assert read(CASE, injections=True).network.omega == pytest.approx([0.9, -0.6, -0.2, 0])
    scaled = CASE + "define_constants;\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e1;\n"
    assert read(scaled, injections=True).network.omega == pytest.approx([0.9, -0.06, -0.02, 0])


def test_code_that_changes_loads_matters_only_for_injections(read):
    text = CASE + "mpc.bus(2, 3) = 7;\n"
    assert couplings(read(text)) == pytest.approx(COUPLINGS)
    with pytest.raises(kl.InputError, match=f"line {NEXT_LINE}:"):
        read(text, injections=True)


@pytest.mark.parametrize(
    "code",
    [
        "mpc.branch(:, 4) = mpc.branch(:, 4) * 2;",
        "mpc.branch(:, [3 4]) = mpc.branch(:, [3 4]) / 2;",
        "x = 1; mpc.branch(1, :) = [];",
        "mpc.branch = [mpc.branch; 1 35 1 1 0 0 0 0 0 0 1];",
        "mpc.branch(1, 3) *= 2;",
        "mpc = scale_load(2, mpc);",
        "[mpc, ok] = change(mpc);",
        "mpc.('branch') = [];",
        "mpc(1).branch = [];",
        "if 1 mpc.branch(1, 3) = 0; end",
        "for i = 1:2, mpc.branch(i, 11) = 0; end",
        "eval('mpc.branch = []');",
        "another_script",
        "mpc.bus(2, 1) = 5;",
    ],
)
def test_other_code_is_refused_by_line(read, code):
    with pytest.raises(kl.InputError, match=f"line {NEXT_LINE}:.*never run"):
        read(f"{CASE}{code}\n")


@pytest.mark.parametrize(
    "code",
    [
        OHMS + OHMS,
        f"if in_ohms\n{OHMS}end\n",
        OHMS.replace("Sbase = mpc.baseMVA * 1e6", "Sbase = base()"),
        OHMS.replace("BR_R, BR_X] = idx", "R, X, BR_R, BR_X] = idx"),
        "mpc.bus(1, 10) = 99;\n" + OHMS,
    ],
)
def test_the_conversion_is_honoured_only_when_it_is_certain(read, code):
    with pytest.raises(kl.InputError, match="may change the branches"):
        read(CASE + code)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5  -12", "0  0", "line 16.*zero impedance"),
        ("5  -12", "NaN 1", "line 16.*BR_R"),
        ("5  -12", "5", "line 16.*10 entries"),
        ("20  35", "20  36", "line 16.*no bus 36"),
        ("40  1  0", "20  1  0", "line 9.*came before"),
        ("0 0;\n];", "0 0;\n", "line 12.*brackets"),
        ("mpc.branch = [\n", "mpc.lines = [\n", "no mpc.branch"),
    ],
)
def test_faulty_tables_are_refused_by_line(read, old, new, message):
    with pytest.raises(kl.InputError, match=message):
        read(CASE.replace(old, new))


def test_a_case_saved_as_mat(tmp_path):
    mpc = {
        "baseMVA": 10,
        "bus": [[1, 3, 0], [2, 1, 5]],
        "gen": [[1, 5, 0, 0, 0, 1, 10, 1]],
        "branch": [[1, 2, 3, 4, 0, 0, 0, 0, 0, 0, 1]],
    }
    savemat(tmp_path / "case.mat", {"mpc": mpc})
    network = kl.read_network(tmp_path / "case.mat", injections=True).network
    assert (network.edges, network.omega.tolist()) == ((("1", "2", 0.2),), [0.5, -0.5])


# Bus 3 is of type 4. Bus 1 has two generators and a dispatchable load; bus 2 has such a load alone.
MACHINES = """mpc.baseMVA = 100;
mpc.bus = [1 3 0; 2 1 50; 3 4 7; 4 2 0];
mpc.gen = [
    1  60   0 0 0 1 100 1  70   10
    1  30   0 0 0 1 100 1  Inf  5
    1  -10  0 0 0 1 100 1  0    -20
    2  -30  0 0 0 1 100 1  0    -30
    3  10   0 0 0 1 100 1  100  0
    4  0    0 0 0 1 100 1  0    0
    4  9    0 0 0 1 100 0  9    9
];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1; 2 3 0 0.1 0 0 0 0 0 0 1; 2 4 0 0.5 0 0 0 0 0 0 1];
"""


def test_a_bus_of_type_4_loses_its_branches_its_load_and_its_generator(read):
    file = read(MACHINES, injections=True)
    assert file.network.edges == (("1", "2", 10), ("2", "4", 2))
    assert file.network.omega.tolist() == [0.8, -0.8, 0, 0]
    assert file.generators == file.network.machines.buses == ("1", "4")


def test_machines_add_up_by_bus_and_leave_out_dispatchable_loads(read):
    network = read(MACHINES, injections=True).network
    assert vars(network.machines) == {
        "base_mva": 100,
        "output": {"1": 90, "4": 0},
        "low": {"1": 15, "4": 0},
        "high": {"1": np.inf, "4": 0},
    }
    # The generators of bus 1 serve all 90 MW of demand, that of their own bus included.
    assert kl.steady_effort(network, ["1", "3"]).outputs["1"] == pytest.approx(90)
    assert read(MACHINES).network.machines is network.with_frequencies(0).machines is None


def test_limits_that_are_absent_or_in_doubt(read):
    assert read(CASE, injections=True).network.machines.high == {"1": np.inf}
    file = read(MACHINES + "mpc.gen(1, 9) = 5;\n", injections=True)
    assert "Pmin and Pmax were taken as the table has them" in file.warnings[0]


def test_a_negative_reactance_draws_a_warning(read):
    assert "line 16" in read(CASE).warnings[0] and "attractive" in read(CASE).warnings[0]
    assert read(MACHINES).warnings == ()


def test_a_table_that_is_not_read_is_named(read):
    more = (
        "mpc.gencost = [2 0];\nmpc.switch = [\n 1 2 0 ];\nmpc.storage = [\n];\nmpc.dcline = [1 4];"
    )
    (warning,) = read(MACHINES + more).warnings
    assert "not read: mpc.switch, mpc.dcline." in warning
