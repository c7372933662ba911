# A sweep: three schemes for a Heston digital
title: Three schemes for a Heston digital
model: {name: heston, x0: 100, v0: 0.04, rho: -0.9, zeta: 1, xi: 0.1, theta: 0.0025, T: 1}
quantity: {name: digital, strike: 100}
direction: independent
levels: 7
samples: 500_000
tolerances: [1.0e-3, 3.0e-4, 1.0e-4, 3.0e-5]
sweep:
  scheme: [euler, antithetic, splitting]
