# Table 2: Heston digital, smoothed
model: {name: heston, x0: 100, v0: 0.04, mu: 0, rho: -0.9, zeta: 1, xi: 0.1, theta: 0.0025, T: 1}
quantity: {name: digital, strike: 100}

# The paper's method. Leave these keys out for the faster defaults.
scheme: euler
smoothing: numerical
TOL_Newton: 1.0e-3
M_Lag: 32
direction: independent
sampler: random
base_steps: 1

levels: 9
samples: 1_000_000
tolerances: [2.0e-3, 6.0e-4, 2.0e-4, 9.0e-5, 6.0e-5]
