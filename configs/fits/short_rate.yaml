# A fit: an interest rate from monthly rows
model:
  name: sde
  states: [r]
  parameters: {k: 1, m: 0.1, s: 0.1, g: 0.5}  # the first guess
  drift: {r: k*(m - r)}
  diffusion: {r: s*(r/0.05)^g}  # s is the volatility at 5%, which the data tell apart from g
  nonnegative: [r]
data:
  file: short_rate.csv
  time: date
  step: 1/12
  observe: {r: percent/100}
fit: [k, m, s, g]
