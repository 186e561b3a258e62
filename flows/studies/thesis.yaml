name: thesis
description: Diouf's Tables 1-8, ten Poisson rates watched for a time T
seed: 1
replications: 10
train: 210
test: 90
training: true
classes: {λ: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}
grid: {T: [1, 5, 10, 15, 20, 25, 30, 45, 50, 55, 100, 200]}
window: {box: [[0, T]]}
process: {type: poisson, intensity: λ}
keep: 1
methods:
  - bayes
  - vote-mean                            # Table 1
  - vote-mode                            # Table 2
  - bayes-last-arrival                   # Tables 3 and 4
  - mle-clip                             # Table 5
  - mle-round                            # Table 6
  - {name: random-forest, bins: 100}     # Table 7
  - {name: naive-bayes, bins: 100}       # Table 8
