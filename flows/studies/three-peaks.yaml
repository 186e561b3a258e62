name: three-peaks
description: Diouf's three peaked intensities, labelling whole patterns of about one point each
seed: 1
replications: 100
train: 210
test: 90
window: {box: [[0, 1], [0, 1]]}
processes:
  low: {type: poisson, intensity: "0.5 + 10 * exp(-((x - 0.25)**2 + (y - 0.25)**2) / (2 * 0.05**2))"}
  high: {type: poisson, intensity: "0.2 + 8 * exp(-((x - 0.75)**2 + (y - 0.75)**2) / (2 * 0.08**2))"}
  twin:
    type: poisson
    intensity: >
      1 + 7 * exp(-((x - 0.25)**2 + (y - 0.75)**2) / (2 * 0.06**2))
        + 7 * exp(-((x - 0.75)**2 + (y - 0.25)**2) / (2 * 0.06**2))
methods: [bayes, bayes-quadrat, bayes-count, kernel-bayes, knn-hausdorff, count]
