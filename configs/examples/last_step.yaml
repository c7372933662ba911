# Baseline: smoothing over the last step alone
model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: digital, strike: 100}
smoothing: last_step
levels: 10
tolerances: [1.0e-3, 3.0e-4, 1.0e-4]
