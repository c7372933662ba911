model: {name: heston, x0: 1, v0: 0.04, mu: 0, rho: -0.9, zeta: 1, xi: 0.1, theta: 0.0025, T: 1}
quantity: {name: density, grid: [0.9, 1.1]}
scheme: euler
TOL_Newton: 1.0e-2
direction: independent
sampler: random
base_steps: 1
tolerances: 5.0e-2
