"""What other textbooks call our keys. They are suggested, never read: books disagree on them."""

from collections.abc import Collection

_OTHER_NAMES = {
    "x0": "s0 s_0 x_0 s spot f0 start",
    "v0": "v_0 nu0 ν0 var0 variance",
    "T": "tau τ maturity expiry horizon texp ttm",
    "mu": "r rate drift q dividend b",
    "jump_rate": "lambda λ lam intensity jump_intensity",
    "jump_mean": "mu_j muj m jump_mu jump_size",
    "jump_sigma": "sigma_j sigmaj delta δ jump_vol jump_std",
    "rate": "lambda λ intensity hazard",
    "zeta": "κ k lambda λ a mr speed",
    "theta": "vbar v_bar vinf long_run",
    "xi": "sigma σ sigma_v eta η nu epsilon eps omega gamma vov volvol vol_of_vol",
    "sigma": "vol volatility",
    "rho": "corr correlation",
    "strike": "k e level threshold",
    "discount": "r rate",
    "probability": "p q level alpha",
    "at": "x u point times dates time",
    "to": "size effect after",
    "of": "payoff",
}
_RATE = "for a price, the rate less the dividend; the rate is also the quantity's discount"


def meant_key(key: str, known: Collection[str]) -> str | None:
    meant = (ours for ours, others in _OTHER_NAMES.items() if key.lower() in others.split())
    return next((ours for ours in meant if ours in known), None)


def mend_for(key: str, meant: str) -> str:
    is_a_rate = meant == "mu" and key.lower() != "drift"
    return f"did you mean {meant}?" + f" It is the drift: {_RATE}" * is_a_rate
