"""Central moments of a level's samples, which merge without losing digits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..limits import LANES
from ..rounding import NONZERO, SAMPLE_ROUNDING

MATERIAL_DOUBT = 1e-6  # less comes from trouble far out in y, and does not make a failed sample
STATISTICS = 6  # rows of `Moments.statistics`
COUNTERS = 7  # entries of `Moments.counters`, in this order:
_SAMPLES, _FAILURES, _DOUBT, _FOLDS, _WORK, _FINE_WORK, _SECONDS = range(COUNTERS)


@dataclass(frozen=True, eq=False)
class Moments:
    """Of P_l − P_{l−1} (of P_l where a name says "fine"), with one entry per output."""

    lanes: np.ndarray
    """Means by lane, shaped (difference or fine, output, lane)."""
    statistics: np.ndarray
    """The mean, central sums of order 2 to 4, and the fine mean and central sum of order 2."""
    counters: np.ndarray

    @classmethod
    def from_summary(cls, summary: np.ndarray) -> "Moments":
        outputs = (summary.size - COUNTERS) // (2 * LANES + STATISTICS)
        lanes = summary[: 2 * outputs * LANES].reshape(2, outputs, LANES)
        statistics = summary[lanes.size : -COUNTERS].reshape(STATISTICS, outputs)
        return cls(lanes, statistics, summary[-COUNTERS:])

    @classmethod
    def of_block(
        cls, samples: np.ndarray, fine: np.ndarray, doubt: np.ndarray, count: int
    ) -> "Moments":
        """Of the first `count` lanes. The samples are shaped (output, lane)."""
        lanes, counters = np.array([samples, fine]), np.zeros(COUNTERS)
        means = lanes[..., :count].mean(axis=2)
        gaps = lanes[..., :count] - means[..., None]
        sums = [(gaps**power).sum(axis=2) for power in (2, 3, 4)]
        counters[:_FOLDS] = count, (doubt[:count] > MATERIAL_DOUBT).sum(), doubt[:count].sum()
        return cls(
            lanes, np.array([means[0], *(s[0] for s in sums), means[1], sums[0][1]]), counters
        )

    def summary(self) -> np.ndarray:
        return np.concatenate([self.lanes.ravel(), self.statistics.ravel(), self.counters])

    def of_output(self, output: int) -> "Moments":
        return Moments(self.lanes[:, [output]], self.statistics[:, [output]], self.counters.copy())

    def merge(self, other: "Moments") -> "Moments":
        """Pébay's pairwise update (Sandia report 2008-6212)."""
        samples = self.samples + other.samples
        p, q = self.samples / samples, other.samples / samples
        a, b = self.statistics, other.statistics
        delta, delta_fine = b[0] - a[0], b[4] - a[4]
        weight = samples * p * q
        between = weight * delta * delta
        merged = a + b
        merged[0], merged[4] = a[0] + q * delta, a[4] + q * delta_fine
        merged[1] += between
        merged[2] += delta * (between * (p - q) + 3 * (p * b[1] - q * a[1]))
        spread = between * (1 - 3 * p * q) + 6 * (p * p * b[1] + q * q * a[1])
        merged[3] += delta * (delta * spread + 4 * (p * b[2] - q * a[2]))
        merged[5] += weight * delta_fine * delta_fine
        lanes = self.lanes + q * (other.lanes - self.lanes)
        return Moments(lanes, merged, self.counters + other.counters)

    def record_effort(self, work: float, fine_work: float, seconds: float) -> None:
        self.counters[_WORK:] = work, fine_work, seconds

    def scale_seconds(self, factor: float) -> None:
        self.counters[_SECONDS] *= factor

    @cached_property
    def samples(self) -> int:
        return int(self.counters[_SAMPLES])

    @property
    def blocks(self) -> int:
        return -(-self.samples // LANES)

    @property
    def lane_means(self) -> np.ndarray:
        """Shaped (output, lane). Of a single block, these are the samples themselves."""
        return self.lanes[0]

    @property
    def mean(self) -> np.ndarray:
        return self.statistics[0]

    @cached_property
    def variance(self) -> np.ndarray:
        return self.statistics[1] / (self.samples - 1)

    @property
    def mean_fine(self) -> np.ndarray:
        return self.statistics[4]

    @property
    def variance_fine(self) -> np.ndarray:
        return self.statistics[5] / (self.samples - 1)

    @property
    def size_fine(self) -> np.ndarray:
        """The root mean square of P_l."""
        return np.sqrt(self.variance_fine + self.mean_fine**2)

    @property
    def largest_deviation(self) -> np.ndarray:
        """A bound on how far any one sample lies from the mean."""
        return self.statistics[3] ** 0.25

    @cached_property
    def kurtosis(self) -> np.ndarray:
        """NaN where the samples differ by rounding at most."""
        square = self.statistics[1] ** 2
        varies = (self.variance > (SAMPLE_ROUNDING * self.mean_fine) ** 2) & (square > NONZERO)
        undefined = np.full_like(square, np.nan)
        return np.divide(self.samples * self.statistics[3], square, out=undefined, where=varies)

    @cached_property
    def replicate_variances(self) -> np.ndarray:
        """Of the mean and of the fine mean, judged from the lanes as independent replicates."""
        gaps = self.lanes - self.statistics[::4, :, None]
        return (gaps * gaps).sum(axis=2) / (LANES * (LANES - 1))

    @property
    def replicate_skewness(self) -> np.ndarray:
        gaps = self.lanes - self.statistics[::4, :, None]
        gaps /= np.sqrt(self.replicate_variances * (LANES - 1))[..., None] + NONZERO
        return np.asarray((gaps * gaps * gaps).mean(axis=2))

    @property
    def failures(self) -> int:
        """Samples with a failed solve or an undefined value, on either path."""
        return int(self.counters[_FAILURES])

    @property
    def doubt(self) -> float:
        """The probability that failures left unresolved on the fine path."""
        return float(self.counters[_DOUBT]) / self.samples

    @property
    def fold_share(self) -> float:
        """The share of fine paths whose observable fell somewhere along the direction."""
        return float(self.counters[_FOLDS]) / self.samples

    @property
    def cost(self) -> float:
        """Counted work per sample."""
        return float(self.counters[_WORK]) / self.samples

    @property
    def work(self) -> float:
        return self.cost * self.samples

    @property
    def cost_fine(self) -> float:
        return float(self.counters[_FINE_WORK]) / self.samples

    @property
    def seconds(self) -> float:
        return float(self.counters[_SECONDS])
