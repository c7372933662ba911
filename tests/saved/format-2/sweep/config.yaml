title: A saved sweep
model: {name: gbm, x0: 100, sigma: 0.2, T: 1}
quantity: {name: digital, strike: 100}
scheme: euler
smoothing: none
direction: independent
levels: 3
samples: [640, 320]
sweep:
  model.T: {start: 1, stop: 2, points: 2}
