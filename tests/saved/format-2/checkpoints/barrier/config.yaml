model: {name: gbm, x0: 100, mu: 0.05 - sigma^2, sigma: 0.15, T: 1}
quantity:
  name: expectation
  of: max(x - 100, 0) * (running_max(x) < 125)
  discount: 0.03
scheme: euler
smoothing: numerical
direction: independent
sampler: random
base_steps: 1
tolerances: [0.1]
