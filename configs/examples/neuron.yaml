# A neuron: the density of its time to fire
model:
  name: sde
  T: 80  # milliseconds
  states: {V: -70}  # millivolts
  drift: {V: (-70 - V + input(t))/10}
  diffusion: {V: 1.2}
  tables:
    input: {at: [0, 10, 80], values: [0, 17, 17]}
quantity:
  name: density
  of: first_time(V >= -55)
  grid: {start: 10, stop: 60, points: 11}
tolerances: [3.0e-3, 1.0e-3]
