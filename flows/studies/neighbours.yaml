name: neighbours
description: The k-NN rules as k grows (Cholaquidis et al., 6.4)
seed: 1
replications: 100
train: 50
test: 50
grid: {k: [1, 3, 5, 7, 9, 11, 15, 21, 31]}
window: {box: [[0, 1], [0, 1]]}
processes:
  base: {type: poisson, intensity: "500 * exp(-20 * ((x - 0.5)**2 + (y - 0.5)**2))"}
  other: {type: poisson, intensity: "700 * exp(-20 * ((x - 0.5)**2 + (y - 0.5)**2))"}
methods:
  - bayes
  - {name: knn-hausdorff, k: k}
  - {name: knn-hausdorff-count, k: k}
  - {name: knn-hausdorff-hellinger, k: k}
  - {name: knn-hausdorff-kl, k: k}
