# Your own SDE: a digital under SABR
title: A digital under SABR
model:
  name: sde
  T: 1
  states: {F: 1.0, alpha: 0.25}
  parameters: {beta: 0.7, nu: 0.4}
  drift: {F: 0, alpha: 0}
  diffusion:            # one formula per Brownian motion
    F: [alpha * F^beta, 0]
    alpha: [0, nu * alpha]
  correlation: [[1, -0.3], [-0.3, 1]]
  nonnegative: [F]      # formulas see max(F, 0), so F^beta stays real
quantity: {name: digital, strike: 1.1}
tolerances: [1.0e-3, 3.0e-4, 1.0e-4]
