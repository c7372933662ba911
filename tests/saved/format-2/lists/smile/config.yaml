model: {name: heston, x0: 100, v0: 0.04, mu: 0, rho: -0.7, zeta: 1.5, xi: 0.3, theta: 0.04, T: 1}
quantity: {name: implied_volatility, strike: {start: 90, stop: 110, points: 3}}
sampler: random
tolerances: 1.0e-2
