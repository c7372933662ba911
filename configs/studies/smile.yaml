# A sweep: Heston's smile at three maturities
model: {name: heston, x0: 100, v0: 0.03, zeta: 1.5, theta: 0.05, xi: 0.8, rho: -0.7, T: 1}
quantity:
  name: implied_volatility
  strike: {start: 70, stop: 130, points: 13}
tolerances: 5.0e-4
sweep:
  model.T: [0.25, 1, 3]
