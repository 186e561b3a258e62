# Each pattern has about 250 points. The scale s is in lattice spacings.
name: radiality
description: The density within r of the origin, which does not depend on r for a stationary process
task: describe
seed: 1
replications: 10
test: 100
grid: {s: [0.2, 2, 20], r: [0.25, 0.5, 1, 2]}
window: {box: [[-2, 2], [-2, 2]]}
processes:
  poisson: {type: poisson, intensity: 16}
  radial: {type: radial, count: 256, scale: 0.5}
  unpaired-logistic: {type: lattice, rate: 4, scale: s / 4, law: logistic, shift: random}
  unpaired-uniform: {type: lattice, rate: 4, scale: s / 4, law: uniform, shift: random}
  paired-logistic:
    type: standardized
    process: {type: paired-lattice, rate: 1, scale: s, law: logistic}
    source: [[0, 256], [-400, 656]]
  paired-uniform:
    type: standardized
    process: {type: paired-lattice, rate: 1, scale: s, law: uniform}
    source: [[0, 256], [-400, 656]]
methods:
  - {name: radial-density, type: radial-density, radius: r}
