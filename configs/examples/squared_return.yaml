# The density of a formula of the state
model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: density, of: log(x / 100)^2, at: 0.02}
tolerances: [1.0e-2, 3.0e-3, 1.0e-3]
