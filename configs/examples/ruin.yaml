# An insurer's chance of ruin within ten years
model:
  name: sde
  T: 10
  states: {reserve: 8}
  drift: {reserve: 5}  # premiums
  diffusion: {reserve: 0}
  jumps:
    - rate: 4  # claims a year
      draw: {claim: exponential(1)}
      to: {reserve: reserve - claim}
quantity: {name: probability, phi: running_min(reserve) < 0}
tolerances: [3.0e-3, 1.0e-3]
