"""Kernel code, compiled, against the same code as Python runs it."""

import itertools
import math

import numpy as np
import pytest
from compiled import compiled

from mlmc_cli.estimator.kernel.simd.memory import floats
from mlmc_cli.estimator.kernel.simd.translator import device, inlined
from mlmc_cli.estimator.kernel.simd.values import KernelCodeError


def collatz(a, b):
    n, steps = a + 1, 0
    while True:
        if n == 1 or steps > 4 * b:
            break
        n, steps = n // 2 if n % 2 == 0 else 3 * n + 1, steps + 1
    return steps


def nested_loops(a, b):
    total = 0.0
    for i in range(a, -1, -2):
        if i == b:
            continue
        for j in range(1, i, b + 1):
            total += i / j
            if total > 25 and not j & 1:
                return -total
    return total


def unrolled(a, b):
    pair = 0, 1.5
    for weight, is_last in ((2, False), (3, a > b), (5, False)):
        pair = pair[0] + weight, pair[1] * weight
        if is_last:
            break
    return pair[0] - pair[1]


def builtins_and_bits(a, b):
    whole, rest = divmod(a, b + 1)
    return max(whole, rest) + min(a, 2.5) + int(math.sqrt(a)) - (~a << 2 >> 1 ^ b) * (a >= b)


def _stage(words, a, function):
    floats(words.b)[0] = function(a, words.a)


@pytest.mark.parametrize("decorator", [inlined, device])
@pytest.mark.parametrize("function", [collatz, nested_loops, unrolled, builtins_and_bits])
def test_it_does_what_python_does(function, decorator):
    run, out = compiled(_stage, decorator(function)), np.zeros(1)
    for a, b in itertools.product(range(14), range(6)):
        run(a, b, out)
        assert out[0] == function(a, b)


def sometimes_unset(a, b):
    if a > b:
        result = 1
    return result


def changes_its_kind(a, b):
    total = 0
    for _ in range(a):
        total += 0.5
    return total


def makes_a_list(a, b):
    return [a, b][0]


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (inlined(sometimes_unset), "result is not set on every way"),
        (inlined(changes_its_kind), "cannot become i64"),
        (inlined(makes_a_list), "has no List"),
        (collatz, "needs @inlined or @device"),
    ],
)
def test_what_it_cannot_compile_is_refused_with_its_line(function, words):
    with pytest.raises(KernelCodeError, match=words) as refusal:
        compiled(_stage, function)
    assert "test_translator.py, line" in refusal.value.__notes__[0]
