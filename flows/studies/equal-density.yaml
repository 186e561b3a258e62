name: equal-density
description: Random, clustered and regular patterns of one density, which intensity cannot tell apart
seed: 1
replications: 100
train: 50
test: 50
window: {box: [[0, 1], [0, 1]]}
processes:
  poisson: {type: poisson, intensity: 100}
  thomas: {type: thomas, parents: 100, children: 1, sigma: 0.03}
  lattice: {type: lattice, rate: 10, scale: 0.03, law: logistic, shift: random}
methods: [auto, summaries, kernel-bayes, knn-hausdorff, knn-hausdorff-hellinger, count]
