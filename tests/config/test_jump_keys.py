"""Jumps that are written wrongly, or in other ways."""

import pytest
from support import KOU, MERTON, PAIR, experiment, jump, sde

from mlmc_cli import ConfigError

CALL = {"name": "call", "strike": 1}


def jumping(*jumps):
    return sde(1, 0, "0.2*x", jumps=list(jumps))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (KOU | {"eta1": 1}, "model.eta1: 1 leaves the price no finite mean; use a value above 1"),
        (KOU | {"p": 1.5}, "model.p: 1.5 is out of range"),
        (MERTON | {"jump_rate": -1}, "use a value of at least 0"),
        (MERTON | {"jump_rate": 1e6}, "about 1,000,000 jumps, and the limit is 5,000"),
        (MERTON | {"jump_mean": 900}, "model: a jump from the start leaves x undefined"),
        (jumping(jump(1, "log(x - 2)")), "model.jumps[0].to.x: a jump from the start leaves"),
        (jumping(jump(-1, 1)), "model.jumps[0].rate: is -1 at the start"),
        (jumping({"to": {"x": 1}}), "has neither rate nor at"),
        (jumping(jump(1, 1) | {"at": [0.5]}), "has both rate and at"),
        (jumping({"rate": 1}), "model.jumps[0].to: missing"),
        (jumping(3), "model.jumps: found 3; write [{rate: 1"),
        (jumping(jump(1, {"y": 1})), "to.y: is not a state"),
        (jumping(jump(1, "x + J")), "unknown name J"),
        (jumping(jump("J", "x + J", J="normal(0, 1)")), "rate: column 1: unknown name J"),
        (jumping(jump(1, "x + J", J="gamma(1, 2)")), "use one of: normal, uniform, exponential"),
        (jumping(jump(1, "x + normal(0, 1)")), "in its jump, as in draw:"),
        (jumping(jump(1, "x", x="normal(0, 1)")), "draw.x: names something else"),
        (jumping(jump(1, "A", A="normal(B, 1)", B="normal(A, 1)")), "is made of itself"),
        (jumping(jump([0.5, 0.2], 1)), "at[1]: 0.2 is not after 0.5"),
        (jumping(jump([0], 1)), "change the start instead"),
        (jumping(jump(["x"], 1)), "reads x; a time is the same for all paths"),
        (jumping(*[jump(1, 1)] * 33), "32"),
        (PAIR | {"jumps": [jump(1, "x - 1")]}, "to.x: is not a state"),
    ],
)
def test_one_clear_refusal(model, words):
    with pytest.raises(ConfigError) as refusal:
        experiment(model, CALL)
    assert len(refusal.value.faults) == 1
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ({"at": 4, "to": {"x": "x - 0.01"}}, "4 is past T, so no jump comes"),
        (jump(1, "x*exp(J)", J="exponential(1.5)"), "x has no finite mean"),
    ],
)
def test_a_doubt_is_a_warning(kind, words):
    (warning,) = experiment(jumping(kind), CALL).warnings
    assert words in warning


def test_times_past_the_horizon_are_left_for_a_longer_one():
    assert not experiment(jumping(jump([0.5, 1.5], "x - 0.01")), CALL).warnings


def test_one_kind_needs_no_list_and_a_mark_that_nothing_reads_is_not_drawn():
    listed = experiment(jumping(jump(1, "x + 1")), CALL).problem
    assert experiment(sde(1, 0, "0.2*x", jumps=jump(1, "x + 1")), CALL).problem == listed
    assert experiment(jumping(jump(1, "x + 1", J="normal(0, 1)")), CALL).problem == listed
