# Baseline: a kernel density estimate
model: {name: gbm, x0: 1, mu: 0, sigma: 0.2, T: 1}
quantity: {name: density, at: 1}
smoothing: kernel
tolerances: [3.0e-2, 1.0e-2, 3.0e-3]
