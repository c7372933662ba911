# Table 1: GBM digital, Milstein, smoothed
model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: digital, strike: 100}

# The paper's method. Leave these keys out for the faster defaults.
scheme: milstein
smoothing: numerical
TOL_Newton: 1.0e-4
M_Lag: 8
direction: independent
sampler: random
base_steps: 1

levels: 10
# The level means are tiny, so α takes many samples on the levels up to 128 steps.
samples: [4_000_000, 4_000_000, 4_000_000, 4_000_000, 4_000_000, 20_000_000, 20_000_000, 20_000_000, 100_000]
tolerances: [3.0e-5, 1.0e-5, 3.0e-6, 9.0e-7]
