# Table 4: Heston density
model: {name: heston, x0: 1, v0: 0.04, mu: 0, rho: -0.9, zeta: 1, xi: 0.1, theta: 0.0025, T: 1}
quantity: {name: density, at: 1}

# The paper's method. Leave these keys out for the faster defaults.
scheme: euler
smoothing: numerical
TOL_Newton: 1.0e-2
direction: independent
sampler: random
base_steps: 1

levels: 10
samples: 400_000
tolerances: [2.0e-2, 6.0e-3, 2.0e-3, 6.0e-4]
