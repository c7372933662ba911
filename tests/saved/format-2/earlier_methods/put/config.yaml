model: {name: heston, x0: 100, v0: 0.04, rho: -0.7, kappa: 1.5, xi: 0.3, theta: 0.04, T: 1}
quantity: {name: put, strike: 100}
tolerances: [0.02]
