# A larger live sweep for notebook 06, at the paper's M, N and range of variances.
#     papermill 06_power_grid.ipynb full_06.ipynb -f parameters/06_full.yaml
variances: [0.01, 0.03, 0.1, 0.3, 1, 3, 8, 30, 100]
levels: 20
subgraphs: 20
trials: 20
effort: 1.0
