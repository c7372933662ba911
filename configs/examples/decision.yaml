# A decision: the time to meet one of two bounds
model:
  name: sde
  T: 3  # seconds
  states: {evidence: bias}
  drift: {evidence: rate}
  diffusion: {evidence: 1}
  draw:  # anew on each trial, as in Ratcliff's diffusion model
    bias: uniform(-0.1, 0.1)
    rate: normal(0.8, 0.5)
quantity:
  name: expectation
  # For the share of correct choices, write: at(evidence, decision) > 0
  of: 0.3 + decision
  where:
    decision: first_time(abs(evidence) >= exp(-t))  # the bounds close in
tolerances: [1.0e-2, 3.0e-3, 1.0e-3]
