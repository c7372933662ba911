# Antithetic Milstein, with no Lévy areas
model: {name: heston, x0: 100, v0: 0.04, mu: 0, rho: -0.9, zeta: 1, xi: 0.1, theta: 0.0025, T: 1}
quantity: {name: digital, strike: 100}
scheme: antithetic
tolerances: [1.0e-3, 1.0e-4, 3.0e-5]
