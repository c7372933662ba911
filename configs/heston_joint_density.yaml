# Table 4: joint density of Heston's (X, v)
model: {name: heston, x0: 1, v0: 0.04, mu: 0, rho: -0.9, zeta: 1, xi: 0.1, theta: 0.0025, T: 1}
quantity: {name: density, at: [1, 0.04]}

# The paper's method. Leave these keys out for the faster defaults.
scheme: euler
smoothing: numerical
TOL_Newton: 1.0e-2
direction: independent
sampler: random
base_steps: 1

levels: 9
samples: 1_000_000
tolerances: [3.0e-4, 1.0e-4, 3.0e-5, 9.0e-6]
