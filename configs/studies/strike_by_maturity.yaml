# A sweep: Heston digitals by strike and maturity
title: Digital options under Heston
model: {name: heston, x0: 100, v0: 0.03, rho: -0.7, zeta: 1.5, xi: 0.8, theta: 0.05, T: 1}
quantity: {name: digital, strike: 100}
tolerances: 1.0e-3
sweep:
  quantity.strike: {start: 70, stop: 130, points: 13}
  model.T: [0.25, 1, 3]
