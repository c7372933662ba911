# One level: GBM digital, smoothed
model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: digital, strike: 100}

# The paper's method. Leave these keys out for the faster defaults.
estimator: mc
scheme: euler
smoothing: numerical
TOL_Newton: 1.0e-4
M_Lag: 8
direction: independent
sampler: random
base_steps: 1

tolerances: [1.5e-4, 3.0e-5, 1.0e-5, 3.0e-6, 9.0e-7]
