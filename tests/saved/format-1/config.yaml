model: {name: gbm, x0: 100, mu: 0.03, sigma: 0.25, T: 1}
quantity: {name: cdf, grid: [90, 110]}
sampler: random
base_steps: 8
levels: 4
samples: 1000
