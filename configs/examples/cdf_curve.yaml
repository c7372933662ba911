# The whole Heston CDF, from one set of paths
model: {name: heston, x0: 1, v0: 0.04, mu: 0, rho: -0.9, zeta: 1, xi: 0.1, theta: 0.0025, T: 1}
quantity:
  name: cdf
  grid: [0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3]
tolerances: [1.0e-3, 3.0e-4, 1.0e-4]
