"""Keys and names that people expect, with what to write instead, or why there is nothing."""

_NO_EXERCISE = "early exercise is not offered: every payoff is paid at T"
_NO_JUMPS = "jumps are not offered: models are driven by Brownian motions alone"
_BARRIER = "write {name: expectation, of: 'max(x - 100, 0) * (running_max(x) < 125)'}"
_ASIAN = "write {name: call, of: 'average(x, 12)', strike: 100}"

NAMES = {
    **dict.fromkeys(("american", "american_call", "american_put", "bermudan"), _NO_EXERCISE),
    **dict.fromkeys(("merton", "kou", "bates", "jump_diffusion", "levy"), _NO_JUMPS),
    **dict.fromkeys(("barrier", "knock_out", "knock_in"), _BARRIER),
    "asian": _ASIAN,
    "smile": "write {name: implied_volatility, strike: [80, 100, 120]}",
    "greeks": "write {name: call, strike: 100, sensitivity: all}",
    "lookback": "write {name: call, of: running_max(x), strike: 100}",
    "first_passage": "write {name: probability, phi: running_max(x) > 125}",
    **dict.fromkeys(("mean", "moment", "payoff"), "write {name: expectation, of: x}"),
}
KEYS = {
    **dict.fromkeys(("exercise", "early_exercise", "american"), _NO_EXERCISE),
    **dict.fromkeys(("jump", "jumps", "jump_intensity"), _NO_JUMPS),
    "barrier": _BARRIER,
    "dates": _ASIAN,
    "discount": "it belongs in the quantity, and not in that of a density, "
    "a quantile or an implied volatility",
}
