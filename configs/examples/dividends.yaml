# A call on a share that pays cash dividends
model:
  name: gbm
  x0: 100
  mu: 0.03
  sigma: 0.2
  T: 1
  jumps:
    - at: [0.2, 0.45, 0.7, 0.95]
      to: {x: 'max(x - 1.2, 0)'}
quantity: {name: call, strike: 100, discount: mu}
tolerances: [1.0e-2, 1.0e-3]
