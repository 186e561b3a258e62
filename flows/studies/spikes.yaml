name: spikes
description: Which of five rates made a spike train, as it lengthens and grows more regular
seed: 1
replications: 10
train: 30
test: 30
classes: {λ: [10, 12, 14, 16, 18]}
grid:
  T: [0.5, 1, 2, 5, 10]
  shape: [0.5, 1, 4, 16]       # of the gamma gaps: 1 is the Poisson process, less is bursty, more is regular
window: {box: [[0, T]]}
process: {type: renewal, rate: λ, shape: shape}
methods: [true-bayes, bayes, auto, count]
