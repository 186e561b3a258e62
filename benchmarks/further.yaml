# Five more differences, which played no part in choosing any of `auto`'s constants.
dead-time:
  window: &record {box: [[0, 4]]}
  processes:
    a: {type: renewal, rate: 15, shape: 1.2}
    b: {type: renewal, rate: 15, shape: 1, dead_time: 0.005}
drifting-chirp:
  window: *record
  processes:
    a: {type: random-intensity, intensity: "25 * (1 + 0.8 * sin(2 * pi * (2 * x + 0.5 * x**2) + p))", random: &phase {p: {uniform: [0, 2 * pi]}}}
    b: {type: random-intensity, intensity: "25 * (1 + 0.8 * sin(2 * pi * (6 * x - 0.5 * x**2) + p))", random: *phase}
roving-hole:
  window: &square {box: [[0, 1], [0, 1]]}
  processes:
    a: {type: poisson, intensity: 183}
    b:
      type: random-intensity
      intensity: "200 * (1 - exp(-(hypot(x - u, y - v) / 0.175)**4))"
      random: {u: {uniform: [0.2, 0.8]}, v: {uniform: [0.2, 0.8]}}
stripes-at-any-angle:
  window: *square
  processes:
    a: {type: random-intensity, intensity: "100 * (1 + 0.7 * sin(18 * (x * cos(q) + y * sin(q)) + p))", random: &turned {p: {uniform: [0, 2 * pi]}, q: {uniform: [0, pi]}}}
    b: {type: random-intensity, intensity: "100 * (1 + 0.7 * sin(28 * (x * cos(q) + y * sin(q)) + p))", random: *turned}
pancakes-in-3d:
  window: {box: [[0, 1], [0, 1], [0, 1]]}
  processes:
    a: {type: thomas, parents: 20, children: 6, sigma: [0.06, 0.06, 0.035]}
    b: {type: thomas, parents: 20, children: 6, sigma: 0.05}
