# The 1% quantile under Heston; TOL is in money
model: {name: heston, x0: 100, v0: 0.04, mu: 0, rho: -0.9, zeta: 1, xi: 0.1, theta: 0.0025, T: 1}
quantity: {name: quantile, probability: 0.01}
tolerances: [1.0e-1, 3.0e-2, 1.0e-2]
