model: {name: sde, T: 1, states: {x: 0}, drift: {x: 5*(sin(t) - x)}, diffusion: {x: 1}}
quantity: {name: digital, strike: 0.5}
tolerances: [2.0e-3]
