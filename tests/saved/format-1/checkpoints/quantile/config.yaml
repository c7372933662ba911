model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: quantile, probability: 0.05}
scheme: milstein
TOL_Newton: 1.0e-4
direction: independent
sampler: random
base_steps: 1
tolerances: 0.5
