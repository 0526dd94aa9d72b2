"""The commands info, select, check and recheck."""

import json
import os
import subprocess
import sys
from math import pi
from pathlib import Path

import pytest

import kuramoto_lab as kl
from kuramoto_lab.cli import main
from kuramoto_lab.dynamics import _effort

REFERENCE = Path(__file__).parents[1] / "reference"
GRID = ["ieee14", "--omega", str(REFERENCE / "ieee14_c.csv"), "--goal", "edge", "--gamma", "60deg"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("net.csv").write_text('from,to,weight\n"a,b",c,2\nc,007,3\n007,c,3\nx,y,0.5\n')


@pytest.fixture
def run(capfd):
    """The exit status and the JSON object, which must be all of standard output."""

    def run(*arguments):
        status = main([*arguments, "--json"])
        return status, json.loads(capfd.readouterr().out, parse_constant=pytest.fail)

    return run


def test_info_counts_each_edge_once(run):
    status, info = run("info", "net.csv", "--scale", "2")
    counts = [info[key] for key in ("nodes", "edges", "components", "total_coupling")]
    assert (status, counts) == (0, [5, 3, 2, 11])
    assert run("info", "net.csv", "--unweighted", "--header", "yes")[1]["total_coupling"] == 3
    assert run("info", "celegans")[1]["edges"] == 2287


@pytest.mark.parametrize(("test", "minimum"), [("grid", 4), ("envelope", 3)])
def test_select_finds_the_minimum_known_from_exhaustive_search(run, test, minimum):
    status, found = run("select", *GRID, "--test", test, "--save", "new/result.json")
    assert (status, found["verdict"]) == (0, "guaranteed")
    assert len(found["inputs"]) == found["lower_bound"] == minimum
    assert run("check", *GRID, "--test", test, "--inputs", ",".join(found["inputs"]))[0] == 0
    status, fewer = run("check", *GRID, "--test", test, "--inputs", ",".join(found["inputs"][1:]))
    assert (status, fewer["verdict"]) == (1, {"grid": "unknown", "envelope": "violated"}[test])
    assert (fewer["witness"] is None) == (test == "grid")
    status, again = run("recheck", "new/result.json")
    assert status == 0 and again.items() <= found.items()


def test_every_option_reaches_the_package(run):
    options = "--variance 2 --seed 5 --scale 3 --initial 0.3 --bound pi/3 --gamma 30deg --levels 9"
    options += " --frequency 0.5 --phase=-pi/2 --method paper --subgraphs 2 --save r.json"
    run("select", "ieee14", *options.split(), "--require", "3", "--forbid", "4,5", "--forbid", "6")
    selection = kl.load("r.json", effort=0)
    certificate, network = selection.certificate, kl.datasets.ieee14()
    assert (selection.method, selection.require, selection.forbid) == ("paper", ("3",), (*"456",))
    assert certificate.goal == kl.Goal(
        initial=0.3, bound=pi / 3, node=pi / 6, frequency=0.5, phase=-pi / 2
    )
    assert certificate.levels == 9
    assert certificate.network.total_coupling == pytest.approx(3 * network.total_coupling)
    assert (certificate.network.omega == network.with_random_frequencies(2, seed=5).omega).all()


def test_the_node_table_gives_costs_and_boxes(run):
    rows = ['"a,b",5,0.7', "c,4,0.7", "007,1,0.7", "x,2,0.7", "y,9,0.75"]
    Path("nodes.csv").write_text("\n".join(["node,cost,bound", *rows]))
    _, found = run("select", "net.csv", "--nodes", "nodes.csv", "--variance", "0", "--save", "r")
    assert found["cost"] == found["lower_bound"] and "x" in found["inputs"] and found["cost"] < 9
    assert kl.load("r").certificate.goal.bound == (0.7, 0.7, 0.7, 0.7, 0.75)


def test_only_generators_are_pinned_if_asked(run):
    _, found = run("select", "ieee14", "--generators-only", "--variance", "0.1")
    assert found["inputs"] and set(found["inputs"]) <= {"1", "2", "3", "6", "8"}


@pytest.mark.parametrize("inputs", [['"a,b", 007,x'], ["a,b", "007,x"]])
def test_names_with_commas(run, inputs):
    flags = [word for names in inputs for word in ("--inputs", names)]
    assert run("check", "net.csv", *flags)[1]["inputs"] == ["a,b", "007", "x"]


def test_the_frequencies_used_are_stated(run, capfd):
    import networkx as nx

    nx.write_graphml(kl.datasets.line().to_networkx(), "line.graphml")
    _, found = run("check", "line.graphml", "--inputs", "n1")
    assert found["frequencies"] == "read from line.graphml"
    assert found["g_bound"] == pytest.approx(5 * pi / 80)
    main(["select", "ieee14"])
    assert "variance 1 and seed 0" in capfd.readouterr().out


@pytest.mark.parametrize("request_", [["--budget", "1"], ["--forbid", "x,y"]])
def test_an_impossible_request_exits_1_with_an_object(run, request_):
    status, found = run("select", "net.csv", *request_)
    assert (status, found["inputs"], found["verdict"]) == (1, None, "unknown")
    assert found["reason"] and (request_[0] == "--budget" or found["blocking"])


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("info missing.csv", "missing.csv"),
        ("info ieee14 --sheet 1", "built in"),
        ("info ieee14 --directed", "built in"),
        ("info celegans --directed --transpose", "built in"),
        ("info net.csv --synapses gap", "does not apply to a file"),
        ("info net.csv --transpose", "directed"),
        ("info net.csv --where weight", "COLUMN=VALUE"),
        ("select ieee14 --speed 1", "inertia"),
        ("select ieee14 --energy 1", "go together"),
        ("select ieee14 --test energy", "go together"),
        ("select ieee14 --test energy --energy 1 --initial 0.1", "exclude"),
        ("select ieee14 --test energy --energy 1 --levels 5", "no effect"),
        ("info ieee14 --scale nan", "--scale"),
        ("check ieee14 --inputs 1,15", "no node '15'"),
        ("select ieee14 --gamma 30", "degrees"),
        ("select ieee14 --gamma wide", "30deg"),
        ("select ieee14 --initial 1", "outside the bound"),
        ("select ieee14 --variance -1", "variance"),
        ("select ieee14 --budget -1", "budget"),
        ("select ieee14 --seed 1.5", "--seed"),
        ("select ieee14 --omega net.csv --variance 1", "exclude"),
        ("select ieee14 --omega-sheet 1", "needs a table"),
        ("select celegans --generators-only", "MATPOWER"),
        ("select net.csv --save ./net.csv", "overwrite"),
        ("recheck net.csv", "not JSON"),
        ("notebooks net.csv", "is a file"),
        ("sweep 99", "no notebook"),
    ],
)
def test_bad_input_exits_2_with_a_message(capfd, command, words):
    assert main([*command.split(), "--json"]) == 2
    output = capfd.readouterr()
    assert words in output.err and not output.out


def test_a_result_that_cannot_be_saved_is_still_printed(run):
    status, found = run("select", "ieee14", "--save", "net.csv/result.json")
    assert (status, found["verdict"]) == (2, "guaranteed")


def test_version(capfd):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capfd.readouterr().out.split() == ["kuramoto-lab", kl.__version__]


def test_an_ascii_console_and_a_closed_pipe():
    command = [sys.executable, "-m", "kuramoto_lab", "check", "ieee14", "--inputs", "1"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, env=environment, capture_output=True, encoding="ascii")
    assert (done.returncode, done.stderr) == (1, "") and "start within pi/5" in done.stdout
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, b"")


def test_help_imports_no_numerical_library():
    code = (
        "import sys, contextlib; from kuramoto_lab.cli import main\n"
        "with contextlib.suppress(SystemExit): main(['select', '--help'])\n"
        "print({'numba', 'scipy', 'numpy'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8")
    assert "--where COLUMN=VALUE" in done.stdout and "new_england" in done.stdout
    assert done.stdout.splitlines()[-1] == "set()"


def test_columns_and_rows_are_chosen_by_flags(run):
    Path("lines.csv").write_text("p,q,r,x,kind,on\na,b,3,4,ac,1\nb,c,0,2,dc,1\nc,a,0,1,ac,0\n")
    flags = "--source q --target p --weight impedance --where kind=ac --where kind=dc --where on=1"
    _, info = run("info", "lines.csv", *flags.split(), "--directed", "--transpose")
    assert (info["edges"], info["total_coupling"], info["directed"]) == (2, 0.7, True)


@pytest.mark.parametrize(("flags", "root"), [([], "a"), (["--transpose"], "c")])
def test_the_source_of_a_one_way_chain_is_the_input(run, flags, root):
    Path("chain.csv").write_text("source,target\na,b\nb,c\n")
    assert run("select", "chain.csv", "--directed", "--variance", "0", *flags)[1]["inputs"] == [
        root
    ]


def test_bundled_networks_take_their_own_options(run):
    assert run("info", "celegans", "--directed")[1]["edges"] == 2990
    gaps = kl.datasets.celegans(synapses="gap", weighted=True)
    _, info = run("info", "celegans", "--synapses", "gap", "--weighted")
    assert info["total_coupling"] == gaps.total_coupling
    _, info = run("info", "new_england")
    assert (info["nodes"], info["has_frequencies"], info["has_inertia"]) == (39, True, True)


def test_efforts_are_in_megawatts_with_a_warning_past_the_limits(run, capfd):
    # Alone, the machine at bus 2 must serve 150 MW of load less the 20 MW made at bus 1.
    Path("case.m").write_text(
        "mpc.baseMVA = 50;\nmpc.bus = [1 2 150; 2 3 0];\n"
        "mpc.gen = [1 20 0 0 0 1 50 1 500 0; 2 30 0 0 0 1 50 1 100 0];\n"
        "mpc.branch = [1 2 0 0.01 0 0 0 0 0 0 1];\n"
    )
    _, found = run("select", "case.m", "--injections", "--forbid", "1")
    effort = found["steady_effort"]
    assert (effort["unit"], effort["beyond_limits"]) == ("MW", ["2"])
    assert (effort["efforts"]["2"], effort["outputs"]["2"]) == pytest.approx((100, 130))
    assert found["warnings"] == [effort["warning"]]
    assert run("check", "case.m", "--injections", "--inputs", "1")[1]["warnings"] == []
    main(["check", "case.m", "--injections", "--inputs", "2"])
    output = capfd.readouterr()
    assert "+100.0, for an output of 130.0" in output.out and "Pmin to Pmax" in output.err
    Path("omega.csv").write_text("node,omega\n1,0.5\n2,0\n")
    _, found = run("check", "case.m", "--injections", "--omega", "omega.csv", "--inputs", "2")
    assert found["steady_effort"]["unit"] == "omega"
    assert found["steady_effort"]["efforts"] == pytest.approx({"2": -0.5})


def test_a_selection_finds_its_efforts_once_and_warns_once(capfd, monkeypatch):
    solved, solve = [], _effort.equilibrium
    monkeypatch.setattr(
        _effort, "equilibrium", lambda *given, **more: solved.append(given) or solve(*given, **more)
    )
    main(["select", "ieee14", "--injections", "--require", "14", "--effort", "0"])
    output = capfd.readouterr()
    assert (output.out.count("Pmin to Pmax"), output.err.count("Pmin to Pmax")) == (0, 1)
    assert output.out.lower().count("steady effort") == len(solved) == 1


def test_pruning_shrinks_a_baseline(run):
    plain, pruned = (
        run("select", *GRID, "--method", "random", *flag)[1] for flag in ([], ["--prune"])
    )
    assert set(pruned["inputs"]) < set(plain["inputs"]) and pruned["prune"]


def test_inertia_speed_and_energy_reach_the_test(run):
    Path("pair.csv").write_text("source,target\nbus,machine\n")
    Path("nodes.csv").write_text("node,inertia,damping\nbus,0,1\nmachine,5,0.1\n")
    pair = [
        "check",
        "pair.csv",
        "--nodes",
        "nodes.csv",
        "--variance",
        "0",
        "--inputs",
        "bus",
        "--save",
        "r.json",
    ]
    assert run(*pair, "--speed", "0.25")[0] == 1
    saved = kl.load("r.json")
    assert (saved.goal.speed, saved.network.damping.tolist()) == (0.25, [1, 0.1])
    # A pendulum at rest needs the energy 1 − cos(π/4) = 0.293 to reach the bound.
    status, found = run(*pair, "--test", "energy", "--energy", "0.29")
    assert (status, found["critical_energy"]) == (0, pytest.approx(1 - 0.5**0.5, rel=1e-3))
    assert run(*pair, "--test", "energy", "--energy", "0.3")[0] == 1
