# An Asian call on twelve monthly prices
model: {name: gbm, x0: 100, mu: 0.03, sigma: 0.15, T: 1}
quantity:
  name: call
  of: average(x, 12)
  strike: 100
  discount: 0.03
tolerances: [1.0e-2, 1.0e-3, 1.0e-4]
