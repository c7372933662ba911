# Table 3: GBM density, Milstein
model: {name: gbm, x0: 1, mu: 0, sigma: 0.2, T: 1}
quantity: {name: density, at: 1}

# The paper's method. Leave these keys out for the faster defaults.
scheme: milstein
smoothing: numerical
TOL_Newton: 1.0e-4
direction: independent
sampler: random
base_steps: 1

levels: 10
samples: 100_000
tolerances: [1.0e-4, 3.0e-5, 1.0e-5, 3.0e-6]
