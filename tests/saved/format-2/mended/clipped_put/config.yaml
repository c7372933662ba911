model: {name: sde, T: 1, states: {x: 0.5}, drift: {x: -1}, diffusion: {x: 0.5}, nonnegative: [x]}
quantity: {name: put, strike: 0.2}
scheme: euler
tolerances: [2.0e-3]
