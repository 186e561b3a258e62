name: estimation
description: Bias, RMS error and coverage of the lattice estimators, the default and Granville's three
task: estimate
seed: 1
replications: 10
test: 2
grid: {λ: [1, 2], T: [100, 400], s: [0.05, 0.3, 1]}
window: {box: [[0, T]]}
process: {type: lattice, rate: λ, scale: s, law: logistic, shift: random}
methods:
  - {name: auto, type: auto, bootstrap: 39}
  - {name: gaps, type: gaps, bootstrap: 39}
  - {name: neighbours, type: neighbours, bootstrap: 39}
  - {name: counts, type: counts, bootstrap: 39}
