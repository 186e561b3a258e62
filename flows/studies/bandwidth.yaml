name: bandwidth
description: kernel-bayes with a bandwidth for each class (Cholaquidis et al., 6.3)
seed: 1
replications: 100
train: 50
test: 50
grid:
  σ1: [0.02, 0.05, 0.1, 0.15, 0.2]
  σ2: [0.02, 0.05, 0.1, 0.15, 0.2]
window: {box: [[0, 1], [0, 1]]}
processes:
  base: {type: poisson, intensity: "500 * exp(-20 * ((x - 0.5)**2 + (y - 0.5)**2))"}
  other: {type: poisson, intensity: "700 * exp(-20 * ((x - 0.5)**2 + (y - 0.5)**2))"}
methods:
  - bayes
  - {name: kernel-bayes, sigma: {base: σ1, other: σ2}}
