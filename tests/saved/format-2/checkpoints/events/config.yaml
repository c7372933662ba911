model:
  name: sde
  T: 1
  states: {x: start}
  drift: {x: pull(t)}
  diffusion: {x: 1}
  reflecting: {x: [0, null]}
  tables: {pull: {at: [0, 1], values: [0.5, 1]}}
  draw: {start: 'uniform(0, 0.2)'}
quantity:
  name: expectation
  of: (hit < T) * exp(-hit) + sum(abs(x - previous(x)), [1/pi, 1])
  where: {hit: first_time(x >= 1)}
scheme: euler
direction: independent
sampler: random
base_steps: 4
tolerances: [0.03]
