# A larger live sweep for notebook 08, at the paper's M, N and range of couplings.
#     papermill 08_c_elegans.ipynb full_08.ipynb -f parameters/08_full.yaml
couplings: [0.001, 0.01, 0.1, 1, 10]
levels: 20
subgraphs: 20
trials: 3
effort: 1.0
