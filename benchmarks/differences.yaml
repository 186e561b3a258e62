# Twelve ways in which two classes can differ. Each is a study, less its methods and sizes.
regularity:
  window: &record {box: [[0, 3]]}
  processes:
    a: {type: renewal, rate: 20, shape: 1}
    b: {type: renewal, rate: 20, shape: 1.7}
bursts:
  window: *record
  processes:
    a: {type: poisson, intensity: 20}
    b: {type: hawkes, rate: 20, branching: 0.2, decay: 100}
burst-speed:
  window: *record
  processes:
    a: {type: hawkes, rate: 20, branching: 0.5, decay: 25}
    b: {type: hawkes, rate: 20, branching: 0.5, decay: 80}
serial:
  window: *record
  processes:
    a: {type: renewal, rate: 20, law: lognormal, sigma: 0.5, correlation: 0.2}
    b: {type: renewal, rate: 20, law: lognormal, sigma: 0.5, correlation: -0.2}
rhythm:
  window: *record
  processes:
    a: {type: random-intensity, intensity: "30 * (1 + 0.6 * sin(2 * pi * 8 * x + p))", random: &phase {p: {uniform: [0, 2 * pi]}}}
    b: {type: random-intensity, intensity: "30 * (1 + 0.6 * sin(2 * pi * 11 * x + p))", random: *phase}
gain:
  window: *record
  processes:
    a: {type: random-intensity, intensity: "g * (12 + 25 * exp(-8 * (x - 1.3)**2))", random: &gain {g: {lognormal: [0, 0.35]}}}
    b: {type: random-intensity, intensity: "g * (12 + 25 * exp(-8 * (x - 1.6)**2))", random: *gain}
either-or:
  window: &square {box: [[0, 1], [0, 1]]}
  processes:
    a:
      type: choice
      processes:
        - {type: poisson, intensity: "40 + 150 * (exp(-50 * hypot(x - 0.2, y - 0.5)**2) + exp(-50 * hypot(x - 0.5, y - 0.8)**2))"}
        - {type: poisson, intensity: "40 + 150 * (exp(-50 * hypot(x - 0.8, y - 0.5)**2) + exp(-50 * hypot(x - 0.5, y - 0.2)**2))"}
    b:
      type: choice
      processes:
        - {type: poisson, intensity: "40 + 150 * (exp(-50 * hypot(x - 0.2, y - 0.5)**2) + exp(-50 * hypot(x - 0.5, y - 0.2)**2))"}
        - {type: poisson, intensity: "40 + 150 * (exp(-50 * hypot(x - 0.8, y - 0.5)**2) + exp(-50 * hypot(x - 0.5, y - 0.8)**2))"}
roving-spot:
  window: *square
  processes:
    a: {type: poisson, intensity: 90.4}
    b:
      type: random-intensity
      intensity: "80 + 460 * exp(-((x - u)**2 + (y - v)**2) / (2 * 0.06**2))"
      random: {u: {uniform: [0.15, 0.85]}, v: {uniform: [0.15, 0.85]}}
grain:
  window: *square
  processes:
    a: {type: thomas, parents: 25, children: 4, sigma: [0.04, 0.025]}
    b: {type: thomas, parents: 25, children: 4, sigma: [0.025, 0.04]}
rods:
  window: *square
  processes:
    a: {type: thomas, parents: 15, children: 8, sigma: ["hypot(0.04, 0.008)", 0.008], rotation: each-cluster}
    b: {type: thomas, parents: 15, children: 8, sigma: 0.024}
spot:
  window: *square
  processes:
    a: {type: poisson, intensity: 70}
    b: {type: poisson, intensity: "67 + 130 * exp(-150 * ((x - 0.65)**2 + (y - 0.4)**2))"}
wave:
  window: *square
  processes:
    a: {type: poisson, intensity: "75 + 10 * sin(7 * (x + y))"}
    b: {type: poisson, intensity: "75 - 10 * sin(7 * (x + y))"}
