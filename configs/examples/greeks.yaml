# A Heston call with all its Greeks
model: {name: heston, x0: 100, v0: 0.04, zeta: 1.5, theta: 0.04, xi: 0.3, rho: -0.7, T: 1}
quantity:
  name: call
  strike: 100
  sensitivity: all  # or a list, such as [null, delta, gamma, v0]; null is the price
tolerances: [0.2, 0.1, 0.05]
