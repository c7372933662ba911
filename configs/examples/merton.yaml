# Merton's jumps: the smile that rare crashes give
model:
  name: merton
  x0: 100
  mu: 0.03
  sigma: 0.15
  jump_rate: 0.5  # a year
  jump_mean: -0.2  # in the logarithm of the price
  jump_sigma: 0.15
  T: 0.5
quantity:
  name: implied_volatility
  strike: {start: 70, stop: 130, points: 13}
tolerances: [1.0e-3, 1.0e-4]
