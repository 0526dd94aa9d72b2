import numpy as np

import kuramoto_lab as kl


def test_the_counts_follow_the_parameters(run_notebook):
    results = run_notebook("04", seed=3, variance="9", levels=10, subgraphs=4, trials=5)

    network, goal = kl.datasets.ieee14().with_random_frequencies(9, seed=3), kl.Goal()
    rng = np.random.default_rng(3)
    sets = [rng.choice(network.nodes, k, replace=False) for k in range(1, 15) for _ in range(5)]
    # The tolerance is the bound, so the grid test passes exactly when Algorithm 1 does.
    passing = sum(kl.check(network, inputs, goal, levels=10).guaranteed for inputs in sets)
    assert results["sets_tried"] == 70
    assert results["algorithm_1_succeeds"] == passing
    for sampler in ("box", "random"):
        sample = [
            kl.augmented.class_t_subgraph(network, goal, sampler=sampler, levels=10, seed=3 + k)
            for k in range(4)
        ]
        cuts = sum(any(subgraph.is_cut(inputs) for subgraph in sample) for inputs in sets)
        assert results[f"cut_by_{sampler}_sampler"] == cuts <= passing
