# The joint density of four assets
model: {name: gbm, x0: 1, sigma: [0.2, 0.25, 0.3, 0.35], T: 1}
quantity: {name: density, at: [1, 1, 0.9, 0.9]}
tolerances: [1.0e-2, 3.0e-3, 1.0e-3]
