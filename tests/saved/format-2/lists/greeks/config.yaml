model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: digital, strike: 105, sensitivity: [null, delta, vega, gamma]}
scheme: euler
direction: independent
sampler: random
base_steps: 1
tolerances: 1.0e-2
