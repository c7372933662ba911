# Table 1: GBM digital, Euler, unsmoothed
model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: digital, strike: 100}

# The paper's method. Leave these keys out for the faster defaults.
scheme: euler
smoothing: none
direction: independent
sampler: random
base_steps: 1

levels: 10
samples: 4_000_000
tolerances: [2.0e-3, 6.0e-4, 2.0e-4, 1.0e-4, 6.0e-5]
