# A basket, along the paper's rotated direction
model:
  name: gbm
  x0: [100, 95, 110]
  sigma: [0.2, 0.3, 0.25]
  T: 1
  correlation:
    - [1.0, 0.5, 0.3]
    - [0.5, 1.0, 0.4]
    - [0.3, 0.4, 1.0]
quantity: {name: digital, strike: 105, weights: [0.4, 0.3, 0.3]}
direction: diagonal
tolerances: [1.0e-3, 3.0e-4, 1.0e-4]
