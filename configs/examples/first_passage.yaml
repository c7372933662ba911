# The chance of touching 120 before T
model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: probability, phi: running_max(x) > 120}
tolerances: [1.0e-2, 1.0e-3, 1.0e-4]
