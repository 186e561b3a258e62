# The limits are 1.5 for the count's mean and variance, 0.223 for the void probability, 1 for the gaps' variance.
name: convergence
description: How fast a perturbed lattice's counts and gaps become Poisson as its scale grows
task: describe
seed: 1
replications: 10
test: 1000
grid:
  s: [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 50, inf]
  F: [logistic, gaussian, laplace, uniform, cauchy]
window: {box: [[-16, 16]]}
process: {type: lattice, rate: 1, scale: s, law: F}
methods:
  - {name: count-mean, type: count-mean, box: [[-0.75, 0.75]]}
  - {name: count-variance, type: count-variance, box: [[-0.75, 0.75]]}
  - {name: void-probability, type: void-probability, box: [[-0.75, 0.75]]}
  - {name: gap-mean, type: gap-moment, order: 1}
  - {name: gap-root-mean, type: gap-moment, order: 0.5}
  - gap-variance
