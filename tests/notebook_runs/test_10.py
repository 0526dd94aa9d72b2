import json
from math import asin

import pytest

import kuramoto_lab as kl


def test_a_users_files_and_constraints_are_followed(run_notebook, tmp_path):
    # At rest, a line that carries the flow ω spans asin(ω/K). The island must be pinned.
    (tmp_path / "star.csv").write_text("a,b,length\nhub,007,1\nhub,$x$,2\nisland,,\n")
    (tmp_path / "nodes.csv").write_text(
        "node,omega,cost\nhub,0,1.5\n007,0.5,1\n$x$,-0.4,1\nisland,0,4\n"
    )
    (tmp_path / "result.json").write_text("an earlier result")
    results = run_notebook(
        "10",
        network_file="star.csv",
        network_options="{weight: length}",
        node_file="nodes.csv",
        coupling=2,
        forbid="$x$",
        gamma="20deg",
        test="envelope",
        trials=2,
        result_file="result.json",
    )
    assert (results["nodes"], results["edges"], results["total_coupling"]) == (4, 2, 6)
    assert (tmp_path / "result.json").read_text() == "an earlier result"
    saved = tmp_path / "result-2.json"
    assert json.loads(saved.read_text(encoding="utf-8"))["selection"]["forbid"] == ["$x$"]
    loaded = kl.load(saved)
    assert loaded.certificate.goal.gamma == pytest.approx(0.349066, abs=1e-6)
    # Pinning 007 is cheaper than the hub, and the exact test sees that 0.30 rad < 20°.
    assert (loaded.inputs, results["cost"], results["optimal"]) == (("007", "island"), 5, True)
    assert results["measured_gamma"] == pytest.approx(asin(0.4 / 2) + asin(0.4 / 4), abs=1e-4)
