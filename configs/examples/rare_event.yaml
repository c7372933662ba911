# A probability of about 3e-9; try --rel-tol 1e-3
model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: cdf, at: 30.7}
tolerances: [1.0e-10, 3.0e-11, 1.0e-11]
