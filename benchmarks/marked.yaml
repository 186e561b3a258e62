# Classes that differ in their marks, in a lattice's order, or in how they vary. Only the ablation uses them.
shares:
  window: {box: [[0, 1], [0, 1]]}
  processes:
    first: {type: typed, processes: {a: {type: poisson, intensity: 40}, b: {type: poisson, intensity: 40}, c: {type: poisson, intensity: 8}}}
    second: {type: typed, processes: {a: {type: poisson, intensity: 36}, b: {type: poisson, intensity: 36}, c: {type: poisson, intensity: 16}}}
typed-latency:
  window: {box: [[0, 1]]}
  processes:
    first: {type: typed, processes: {a: {type: poisson, intensity: "20 + 90 * exp(-600 * (x - 0.3)**2)"}, b: {type: poisson, intensity: "20 + 90 * exp(-600 * (x - 0.33)**2)"}}}
    second: {type: typed, processes: {b: {type: poisson, intensity: "20 + 90 * exp(-600 * (x - 0.3)**2)"}, a: {type: poisson, intensity: "20 + 90 * exp(-600 * (x - 0.33)**2)"}}}
mixing:
  window: {box: [[0, 1], [0, 1]]}
  processes:
    together: {type: thomas, parents: 60, children: {a: 0.7, b: 0.7}, sigma: 0.03}
    apart: {type: typed, processes: {a: {type: thomas, parents: 30, children: 1.4, sigma: 0.03}, b: {type: thomas, parents: 30, children: 1.4, sigma: 0.03}}}
sizes:
  window: {box: [[0, 1], [0, 1]]}
  processes:
    normal: {type: marked, process: {type: poisson, intensity: 40}, distribution: norm, name: size}
    peaked: {type: marked, process: {type: poisson, intensity: 40}, distribution: laplace, name: size}
turned-lattice:
  window: {box: [[0, 1], [0, 1]]}
  processes:
    upright: {type: lattice, rate: 10, scale: 0.016, shift: random}
    turned: {type: lattice, rate: 10, scale: 0.016, shift: random, rotation: 30}
