"""Keys and names that people expect, with what to write instead, or why there is nothing."""

_NO_EXERCISE = "early exercise is not offered: every payoff is paid at T"
_JUMPS = "use merton, kou or bates, or add jumps: [{rate: 1, to: {x: 0.9*x}}] to any model"
_DIVIDENDS = "write jumps: [{at: [0.25, 0.75], to: {x: x - 2.5}}] in the model"
_BARRIER = "write {name: expectation, of: 'max(x - 100, 0) * (running_max(x) < 125)'}"
_ASIAN = "write {name: call, of: 'average(x, 12)', strike: 100}"
_FIRST_TIME = (
    "write {name: expectation, of: first_time(x >= 125)} for its mean, "
    "or {name: probability, phi: running_max(x) > 125} for its chance"
)
_WALLS = "write reflecting: {x: [0, null]} or absorbing: {x: [0, 1]} in the model"

NAMES = {
    **dict.fromkeys(("american", "american_call", "american_put", "bermudan"), _NO_EXERCISE),
    **dict.fromkeys(("jump_diffusion", "levy", "svj", "svjj", "hawkes"), _JUMPS),
    **dict.fromkeys(("barrier", "knock_out", "knock_in"), _BARRIER),
    "asian": _ASIAN,
    "smile": "write {name: implied_volatility, strike: [80, 100, 120]}",
    "greeks": "write {name: call, strike: 100, sensitivity: all}",
    "lookback": "write {name: call, of: running_max(x), strike: 100}",
    **dict.fromkeys(("first_passage", "first_time", "hitting_time", "exit_time"), _FIRST_TIME),
    "forward_start": "write {name: call, of: 'x/at(x, 0.5)', strike: 1}",
    "cliquet": "write {name: call, of: 'sum(min(x/previous(x) - 1, 0.02), 12)', strike: 0}",
    "autocall": "start from the example: mlmc-smooth init autocall",
    **dict.fromkeys(("mean", "moment", "payoff"), "write {name: expectation, of: x}"),
}
KEYS = {
    **dict.fromkeys(("exercise", "early_exercise", "american"), _NO_EXERCISE),
    "dividends": _DIVIDENDS,
    "barrier": _BARRIER,
    "dates": _ASIAN,
    **dict.fromkeys(("walls", "boundary", "boundaries"), _WALLS),
    "discount": "it belongs in the quantity, and not in that of a density, "
    "a quantile or an implied volatility",
}
