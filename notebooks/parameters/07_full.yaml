# A larger live sweep for notebook 07, at the paper's M, N, sizes and couplings.
#     papermill 07_wireless_clocks.ipynb full_07.ipynb -f parameters/07_full.yaml
sizes: [20, 50, 100]
couplings: [0.001, 0.01, 0.1, 1, 10]
levels: 20
subgraphs: 20
trials: 20
effort: 1.0
