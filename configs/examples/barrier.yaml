# An up-and-out call, as an expectation
model: {name: gbm, x0: 100, mu: 0.03, sigma: 0.15, T: 1}
quantity:
  name: expectation
  of: max(x - 100, 0) * (running_max(x) < 125)
  discount: 0.03
tolerances: [1.0e-1, 3.0e-2, 1.0e-2, 3.0e-3]
