# A call on the spread of two assets
# The spread hardly moves along the diagonal; the default direction avoids it.
model:
  name: gbm
  x0: [100, 100]
  sigma: [0.25, 0.25]
  T: 1
  correlation: [[1, 0.6], [0.6, 1]]
quantity: {name: call, strike: 5, weights: [1, -1]}
tolerances: [1.0e-2, 3.0e-3, 1.0e-3]
