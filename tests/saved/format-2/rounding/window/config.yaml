model: {name: heston, x0: 100, v0: 0.04, rho: -0.7, kappa: 2, xi: 0.3, theta: 0.05, T: 1}
quantity: {name: call, strike: 100, sensitivity: xi}
smoothing: difference
scheme: euler
sampler: random
tolerances: 0.3
