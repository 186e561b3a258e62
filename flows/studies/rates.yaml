name: rates
description: Which of ten rates made a train of events, as it lengthens and loses its regularity
seed: 1
replications: 10
train: 70
test: 30
classes: {λ: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}
grid:
  T: [1, 5, 10, 20, 50]
  s: [0.1, 0.5, 2, inf]        # inf is the Poisson process
window: {box: [[0, T]]}
process: {type: lattice, rate: λ, scale: s, law: logistic}
methods:
  - bayes
  - lattice-bayes
  - bayes-last-arrival
  - vote-mean
  - vote-mode
  - mle-clip
  - mle-round
  - {name: random-forest, trees: 30}
  - naive-bayes
  - count
