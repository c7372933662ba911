# A Greek: the derivative of a digital in sigma
model: {name: gbm, x0: 100, mu: 0, sigma: 0.2, T: 1}
quantity: {name: digital, strike: 110, sensitivity: sigma}
tolerances: [1.0e-2, 1.0e-3, 1.0e-4]
