# Merton's jumps: a put against a crash
model:
  name: merton
  x0: 100
  mu: 0.03
  sigma: 0.15
  jump_rate: 0.5  # a year
  jump_mean: -0.2  # in the logarithm of the price
  jump_sigma: 0.15
  T: 0.5
quantity: {name: put, strike: 80, discount: mu}
tolerances: [1.0e-2, 1.0e-3]
