# A call under Heston with calibrated parameters, far from Feller's condition
model: {name: heston, x0: 100, v0: 0.03, zeta: 1.5, theta: 0.05, xi: 0.8, rho: -0.7, T: 1}
quantity: {name: call, strike: 100}
tolerances: [1.0e-2, 2.0e-3]
