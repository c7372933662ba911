# Table 3: GBM density, Euler
model: {name: gbm, x0: 1, mu: 0, sigma: 0.2, T: 1}
quantity: {name: density, at: 1}

# The paper's method. Leave these keys out for the faster defaults.
scheme: euler
smoothing: numerical
TOL_Newton: 1.0e-4
direction: independent
sampler: random
base_steps: 1

levels: 10
samples: 200_000
tolerances: [3.0e-4, 1.0e-4, 3.0e-5, 9.0e-6]
