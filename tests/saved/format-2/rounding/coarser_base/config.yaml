model: {name: heston, x0: 100, v0: 0.03, rho: -0.7, kappa: 1.5, xi: 0.8, theta: 0.05, T: 1}
quantity: {name: call, strike: 100}
tolerances: 0.1
seed: 2
