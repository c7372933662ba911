# The whole Heston density, from one set of paths
model: {name: heston, x0: 1, v0: 0.04, mu: 0, rho: -0.9, zeta: 1, xi: 0.1, theta: 0.0025, T: 1}
quantity:
  name: density
  grid: {start: 0.5, stop: 1.45, points: 39}
tolerances: [1.0e-2, 3.0e-3, 1.0e-3]
