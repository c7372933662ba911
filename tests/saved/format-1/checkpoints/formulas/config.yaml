model:
  name: sde
  T: 2
  states: {S: 1, r: 0.5}
  parameters: {k: 0.3}
  drift: {S: 0.1 * r * S, r: k * (0.4 - r)}
  diffusion: {S: [0.2 * S, 0], r: [0, 0.1 * sqrt(r)]}
  nonnegative: [r]
quantity: {name: put, strike: 1.1, sensitivity: k}
scheme: euler
TOL_Newton: 1.0e-4
M_Lag: 8
direction: independent
sampler: random
base_steps: 1
levels: 3
samples: 1000
