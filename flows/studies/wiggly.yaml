name: wiggly
description: Two rippling intensities (Cholaquidis et al., 6.1.2)
seed: 1
replications: 100
train: 50
test: 50
grid: {c: [80, 90, 100, 110]}
window: {box: [[0, 1], [0, 1]]}
processes:
  base: {type: poisson, intensity: "80 + 80 * x * y * sin(1 / (x * y))"}
  other: {type: poisson, intensity: "c + 30 * x * y * sin(1 / (x * y))"}
methods: [bayes, kernel-bayes, knn-hausdorff, knn-hausdorff-count, knn-hausdorff-hellinger, knn-hausdorff-kl]
