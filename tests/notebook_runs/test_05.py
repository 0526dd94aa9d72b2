from math import pi

import kuramoto_lab as kl


def test_the_selections_follow_the_parameters(run_notebook):
    results = run_notebook(
        "05", seed=2, variance=0.3, gamma="pi/4", subgraphs=4, variances="[5]", trials=1
    )

    goal = kl.Goal(edge=pi / 4)
    network, rough = (kl.datasets.ieee14().with_random_frequencies(v, seed=2) for v in (0.3, 5))
    paper = kl.select_inputs(network, goal, method="paper", subgraphs=4, seed=2)
    assert results["runs"] == 4
    assert results["minimum"] == len(kl.select_inputs(network, goal).inputs)
    assert results["inputs_box_sampler"] == len(paper.inputs) >= results["minimum"]
    assert results["total_minimum"] == len(kl.select_inputs(rough, goal).inputs)
    assert results["total_minimum"] <= min(results["total_paper"], results["total_degree"])
    pruned = kl.select_inputs(rough, goal, method="paper", subgraphs=4, seed=2, prune=True)
    assert results["total_paper_pruned"] == len(pruned.inputs) <= results["total_paper"]
    assert results["total_minimum"] <= results["total_random_pruned"] <= results["total_random"]
    assert results["approved_by_sample"] <= results["failing_sets"]
