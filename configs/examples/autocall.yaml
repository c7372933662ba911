# An autocall, which may end early on a date
model: {name: gbm, x0: 100, mu: 0.03, sigma: 0.25, T: 2}
quantity:
  name: expectation
  of: exp(-0.03*end) * (called*(1 + 0.08*end) + (1 - called)*min(x/70, 1))
  where:
    end: first_time(x >= 100, [0.5, 1, 1.5, T])
    called: at(x, end) >= 100
tolerances: [3.0e-3, 1.0e-3, 3.0e-4, 1.0e-4]
