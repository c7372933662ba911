# Table 1: GBM digital, Milstein, unsmoothed
model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: digital, strike: 100}

# The paper's method. Leave these keys out for the faster defaults.
scheme: milstein
smoothing: none
direction: independent
sampler: random
base_steps: 1

levels: 10
# The level means are tiny, so α takes many samples on the levels up to 32 steps.
samples: [20_000_000, 20_000_000, 400_000_000, 400_000_000, 800_000_000, 2_000_000_000, 20_000_000]
tolerances: [1.0e-3, 3.0e-4, 1.0e-4, 3.0e-5]
