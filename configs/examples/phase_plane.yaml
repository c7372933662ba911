# Contours of a pendulum's position and velocity
model:
  name: sde
  T: 2
  states: {x: 1, p: 0}
  drift: {x: p, p: -sin(x) - 0.5*p}
  diffusion: {x: 0, p: 0.7}
quantity:
  name: density
  grid:
    x: {start: -2, stop: 2.2, points: 22}
    p: {start: -2.2, stop: 1.2, points: 18}
tolerances: [1.0e-2, 3.0e-3]
