# One level: GBM digital, unsmoothed
model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: digital, strike: 100}

# The paper's method. Leave these keys out for the faster defaults.
estimator: mc
scheme: euler
smoothing: none
direction: independent
sampler: random
base_steps: 1

tolerances: [5.0e-3, 2.0e-3, 5.0e-4, 1.5e-4]
