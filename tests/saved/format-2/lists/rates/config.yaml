model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: digital, strike: [95, 105], sensitivity: [delta, vega]}
scheme: euler
direction: independent
sampler: random
base_steps: 1
levels: 3
samples: 2000
