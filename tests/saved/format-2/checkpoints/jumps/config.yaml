model:
  name: merton
  x0: 100
  sigma: 0.2
  T: 1
  jump_rate: 1
  jump_mean: -0.1
  jump_sigma: 0.15
  jumps:
    - {at: [0.3], to: {x: x - 2}}
    - {rate: x/100, draw: {J: exponential(3)}, to: {x: x + J}}
quantity: {name: digital, strike: 100}
scheme: euler
direction: independent
sampler: random
base_steps: 4
tolerances: [0.01]
