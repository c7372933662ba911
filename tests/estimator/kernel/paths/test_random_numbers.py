import numpy as np
import plain_numpy
import pytest
from compiled import compiled
from scipy import stats
from scipy.stats import qmc

from mlmc_cli.estimator.kernel.paths import generators, sobol
from mlmc_cli.estimator.kernel.simd.lanes import bits_of, count_from, from_bits
from mlmc_cli.estimator.kernel.simd.memory import integers, rows
from mlmc_cli.estimator.kernel.simd.values import WIDTH

# From the kat_vectors file of Random123 (Salmon, Moraes, Dror and Shaw): counter, key, output.
KNOWN_ANSWERS = [
    ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
    ((2**32 - 1,) * 4, (2**32 - 1,) * 2, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
    (
        (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
        (0xA4093822, 0x299F31D0),
        (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
    ),
]


@compiled
def _words(words, seed):
    out, stream, draw, sample = rows(words.a), words.b, words.c, words.d
    first, second = generators.philox(seed, stream, draw, count_from(sample))
    out[0], out[1] = from_bits(first), from_bits(second)


@compiled
def _normals(words, seed):
    out, stream, passes, draws = rows(words.a), words.b, words.c, words.d
    for row in range(passes * draws):
        a, b = generators.philox(seed, stream, row % draws, count_from(row // draws * WIDTH))
        out[4 * row], out[4 * row + 1] = generators.normal_pair(a)
        out[4 * row + 2], out[4 * row + 3] = generators.normal_pair(b)


@compiled
def _scramble(words, count):
    out, points, keys = rows(words.a), integers(words.b), rows(words.c)
    for i in range(count):
        out[i] = generators.scramble(points[i], bits_of(keys[0]), bits_of(keys[1]))


def normals(seed=1, stream=0, passes=4000, draws=16):
    """Shaped (pass, step, lane)."""
    out = np.empty((passes, 4 * draws, WIDTH))
    _normals(seed, out, stream, passes, draws)
    return out


@pytest.mark.parametrize(("counter", "key", "expected"), KNOWN_ANSWERS)
def test_philox_gives_the_published_answers(counter, key, expected):
    out = np.zeros((2, WIDTH), np.uint64)
    seed, sample = np.array([key, counter[2:]], np.uint32).view(np.int64).ravel()
    _words(seed, out, counter[1], counter[0], sample)
    assert [part for word in out[:, 0].tolist() for part in divmod(word, 2**32)] == list(expected)
    assert plain_numpy.philox(counter, key) == expected


def test_normals_are_box_muller_of_those_words():
    expected = plain_numpy.normals(2**40 + 5, 9, np.arange(WIDTH), 64)
    np.testing.assert_allclose(normals(2**40 + 5, 9, passes=1)[0].T, expected, atol=1e-10)


@pytest.mark.parametrize("order", range(1, 7))
def test_moments(order):
    z, moment = normals().ravel(), stats.norm.moment
    error = np.sqrt((moment(2 * order) - moment(order) ** 2) / z.size)
    assert abs(np.mean(z**order) - moment(order)) < 4 * error


@pytest.mark.parametrize("level", [-4.2, -3, -1, 0, 2, 3.5, 4.2])
def test_tails(level):
    z = normals(seed=2).ravel()
    assert stats.binomtest(int((z > level).sum()), z.size, stats.norm.sf(level)).pvalue > 1e-4


@pytest.mark.parametrize("shape", [np.asarray, np.square])
def test_independence_across_lanes_steps_levels_and_seeds(shape):
    z = shape(normals(seed=3))
    pairs = [(z[..., :-lag], z[..., lag:]) for lag in (1, 2, 8)]
    pairs += [(z[:, :-lag], z[:, lag:]) for lag in (1, 2, 3, 4)]
    pairs += [(z[:-1], z[1:]), (z, shape(normals(3, stream=1))), (z, shape(normals(4)))]
    for a, b in pairs:
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 4 / np.sqrt(a.size)


def sobol_coordinate(dimension, bits):
    points = np.zeros(1, np.int64)
    for number in sobol.direction_numbers()[:bits, dimension]:
        points = np.concatenate([points, points ^ number])
    return points


def test_direction_numbers_span_scipys_points():
    theirs = qmc.Sobol(700, scramble=False).random(256)
    for dimension in (0, 1, 5, 699):
        digits = sobol_coordinate(dimension, 8)[:, None] >> np.arange(20) & 1
        ours = digits @ 0.5 ** np.arange(1, 21)
        gray = np.arange(256) ^ np.arange(256) >> 1
        np.testing.assert_array_equal(ours[gray], theirs[:, dimension])


def test_every_stored_direction_number_is_scipys():
    """SciPy walks in Gray-code order, so point 2**(b+1) − 1 is direction number b itself."""
    engine, places = qmc.Sobol(sobol.DIMENSIONS, scramble=False), np.arange(sobol.INDEX_BITS)
    for bit, numbers in enumerate(sobol.direction_numbers()):
        engine.fast_forward(2 ** (bit + 1) - 1 - engine.num_generated)
        ours = (numbers[:, None] >> places & 1) @ 0.5 ** (places + 1)
        np.testing.assert_array_equal(ours, engine.random(1)[0])
    assert bit == sobol.INDEX_BITS - 1


def test_scrambling_keeps_the_net_and_differs_by_lane():
    rng, cells = np.random.default_rng(0), []
    for dimension in (0, 1):
        out, keys = np.empty((256, WIDTH)), rng.integers(2**63, size=(2, WIDTH))
        _scramble(256, out, sobol_coordinate(dimension, 8), keys)
        cells.append((16 * out).astype(int))
        assert len(set(out[0])) == WIDTH
    for lane in range(WIDTH):
        assert len(set(16 * cells[0][:, lane] + cells[1][:, lane])) == 256
