"""The kernel again in plain NumPy and SciPy, sharing no code with it."""

import numpy as np
from scipy import optimize

WORD = 0xFFFFFFFF


def philox(counter, key):
    c0, c1, c2, c3 = (np.asarray(word, np.uint64) for word in counter)
    k0, k1 = key
    for _ in range(10):
        first, second = c0 * np.uint64(0xD2511F53), c2 * np.uint64(0xCD9E8D57)
        c0, c1 = (second >> 32) ^ c1 ^ np.uint64(k0), second & WORD
        c2, c3 = (first >> 32) ^ c3 ^ np.uint64(k1), first & WORD
        k0, k1 = (k0 + 0x9E3779B9) & WORD, (k1 + 0xBB67AE85) & WORD
    return c0, c1, c2, c3


def normals(seed, stream, samples, count):
    """Shaped (sample, count)."""
    draw, sample = np.meshgrid(np.arange(-(-count // 4)), samples)
    c0, c1, c2, c3 = philox((draw, stream, sample, 0), (seed & WORD, seed >> 32))
    words = np.stack([c0 << 32 | c1, c2 << 32 | c3], axis=-1)
    radius = np.sqrt(-2 * np.log(((words >> 24) + 0.5) / 2**40))
    angle = np.pi / 2 * (((words >> 2) & (2**22 - 1)) + 0.5) / 2**22
    signs = 1.0 - 2 * (words & 1), 1.0 - (words & 2)
    pairs = np.stack([signs[0] * np.cos(angle), signs[1] * np.sin(angle)], axis=-1)
    return (radius[..., None] * pairs).reshape(len(samples), -1)[:, :count]


def terminal_state(model, scheme, increments):
    """From increments shaped (step, Brownian motion)."""
    dt, x, v = model["T"] / len(increments), model["x0"], model.get("v0")
    for dw in increments:
        if model["name"] == "gbm":
            correction = model["sigma"] ** 2 * (dw[0] ** 2 - dt) / 2 * (scheme == "milstein")
            x *= 1 + model["mu"] * dt + model["sigma"] * dw[0] + correction
        else:
            root, rho = np.sqrt(max(v, 0)), model["rho"]
            x *= 1 + model["mu"] * dt + root * (np.sqrt(1 - rho**2) * dw[0] + rho * dw[1])
            v += model["zeta"] * (model["theta"] - root**2) * dt + model["xi"] * root * dw[1]
    return x, v


def along_first(model, scheme, increments):
    """X(T) as a function of y, the first Brownian motion's standardised terminal value."""

    def value(y):
        moved = increments.copy()
        moved[:, 0] += (y * np.sqrt(model["T"]) - moved[:, 0].sum()) / len(moved)
        return terminal_state(model, scheme, moved)[0]

    return value


def root_and_slope(function, level):
    root = optimize.brentq(lambda y: function(y) - level, -8, 8, xtol=1e-14)
    return root, (function(root + 1e-5) - function(root - 1e-5)) / 2e-5
