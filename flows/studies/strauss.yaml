name: strauss
description: Two Strauss processes, where the Poisson rule is wrong (Cholaquidis et al., 6.2)
seed: 1
replications: 100
train: 50
test: 50
window: {box: [[0, 10], [0, 10]]}
processes:
  free: {type: strauss, beta: 0.5, gamma: 1, radius: 0.3}
  repelling: {type: strauss, beta: 1.5, gamma: 0.5, radius: 0.6}
methods:
  - kernel-bayes
  - {name: kernel-bayes-0.1, type: kernel-bayes, sigma: 0.1}   # the paper fixes σ here
  - knn-hausdorff
  - knn-hausdorff-count
  - knn-hausdorff-hellinger
  - knn-hausdorff-kl
