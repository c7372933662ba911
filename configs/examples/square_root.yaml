# Your own SDE: a CIR short rate, by Milstein
model:
  name: sde
  T: 1
  states: {r: 0.04}
  parameters: {speed: 2, level: 0.03, sigma: 0.15}
  drift: {r: speed * (level - r)}
  diffusion: {r: sigma * sqrt(r)}
  nonnegative: [r]
scheme: milstein
quantity: {name: cdf, at: 0.02}
tolerances: [1.0e-3, 1.0e-4, 1.0e-5]
