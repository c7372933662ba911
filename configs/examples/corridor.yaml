# P(90 < X < 115): a formula with two roots
model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: probability, phi: (x - 90) * (115 - x)}
tolerances: [1.0e-3, 1.0e-4, 1.0e-5]
