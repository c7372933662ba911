# A bond, discounted at a CIR short rate
model:
  name: sde
  T: 5
  states: {r: 0.03}
  parameters: {speed: 0.5, level: 0.05, sigma: 0.15}
  drift: {r: speed * (level - r)}
  diffusion: {r: sigma * sqrt(r)}
  nonnegative: [r]
quantity: {name: expectation, of: 1, discount: r}
tolerances: [1.0e-3, 3.0e-4, 1.0e-4]
