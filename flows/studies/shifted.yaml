name: shifted
description: Equal peaks in different places (Cholaquidis et al., 6.1.3)
seed: 1
replications: 100
train: 50
test: 50
window: {box: [[-1, 1], [-1, 1]]}
processes:
  left: {type: poisson, intensity: "30 * exp(-2 * ((x + 0.25)**2 + y**2))"}
  up: {type: poisson, intensity: "30 * exp(-2 * (x**2 + (y - 0.25)**2))"}
methods:
  - bayes
  - kernel-bayes
  - {name: kernel-bayes-0.1, type: kernel-bayes, sigma: 0.1}   # the paper fixes σ here
  - knn-hausdorff
  - knn-hausdorff-count
  - knn-hausdorff-hellinger
  - knn-hausdorff-kl
