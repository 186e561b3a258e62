name: smooth
description: Two central peaks that differ in height c and sharpness d (Cholaquidis et al., 6.1.1)
seed: 1
replications: 100
train: 50
test: 50
grid: {c: [550, 600, 700], d: [20, 25, 30]}
window: {box: [[0, 1], [0, 1]]}
processes:
  base: {type: poisson, intensity: "500 * exp(-20 * ((x - 0.5)**2 + (y - 0.5)**2))"}
  other: {type: poisson, intensity: "c * exp(-d * ((x - 0.5)**2 + (y - 0.5)**2))"}
methods: [bayes, kernel-bayes, knn-hausdorff, knn-hausdorff-count, knn-hausdorff-hellinger, knn-hausdorff-kl]
