"""Barrier and Asian calls beside QuantLib's Monte Carlo engines, at equal RMSE on one thread.

Its settings are picked with the exact value in hand.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import QuantLib as ql

from .families.averages import asian_call
from .frontier import Run, frontier_of, in_words, ours, seconds_at
from .measuring import print_header, print_row, verdict
from .problems import shipped

_RMSES = {"four digits": 5e-4, "five digits": 5e-5}  # half a unit of the last, for these prices
_TARGET = 3
_TOLERANCES = (2e-3, 5e-4, 1e-4, 3e-5)
_CALL = ql.PlainVanillaPayoff(ql.Option.Call, 100)


def _process(day_count: Any) -> Any:
    """That of the bundled examples."""
    today = ql.Settings.instance().evaluationDate
    rate, dividends = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, day_count)) for r in (0.03, 0.0)
    )
    volatility = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), 0.15, day_count)
    )
    return ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)), dividends, rate, volatility
    )


def _priced(option: Any, engine: Any) -> float:
    option.setPricingEngine(engine)
    return float(option.NPV())


def _sampled(option: Any, engine: Callable[..., Any], samples: int, seed: int) -> float:
    """Its Sobol points ignore the seed, so that varies their number."""
    return _priced(option, engine(requiredSamples=round(samples * (0.75 + seed / 32)), seed=seed))


def _barrier() -> tuple[float, list[Run]]:
    """One step is enough, since the engine samples the maximum between its nodes."""
    process = _process(ql.Actual365Fixed())
    exercise = ql.EuropeanExercise(ql.Settings.instance().evaluationDate + 365)
    option = ql.BarrierOption(ql.Barrier.UpOut, 125, 0, _CALL, exercise)
    engines = [
        partial(
            ql.MCBarrierEngine,
            process,
            points,
            steps,
            brownianBridge=True,
            antitheticVariate=points == "pr",
        )
        for points, steps in (("pr", 1), ("ld", 1), ("ld", 16))
    ]
    runs: list[Run] = [
        partial(_sampled, option, *pair) for pair in product(engines, (2**15, 2**17))
    ]
    runs.append(partial(_sampled, option, engines[1], 2**22))
    return _priced(option, ql.AnalyticBarrierEngine(process)), runs


def _asian(dates: int, days: int, day_count: Any) -> tuple[float, list[Run]]:
    """Sobol points in Brownian-bridge order, with the geometric average as a control variate."""
    process, today = _process(day_count), ql.Settings.instance().evaluationDate
    fixings = [today + days * (k + 1) for k in range(dates)]
    exercise = ql.EuropeanExercise(fixings[-1])
    option = ql.DiscreteAveragingAsianOption(
        ql.Average.Arithmetic, 0.0, 0, fixings, _CALL, exercise
    )
    engine = partial(
        ql.MCDiscreteArithmeticAPEngine, process, "ld", brownianBridge=True, controlVariate=True
    )
    runs: list[Run] = [
        partial(_sampled, option, engine, 2**bits) for bits in range(10, 18 if dates < 100 else 16)
    ]
    return asian_call(shipped("asian").to_config()["model"], 100, dates), runs


def main() -> None:
    contests = {"up-and-out call": (shipped("barrier"), _barrier)}
    for dates, days, count in (
        (12, 30, ql.Actual360()),
        (52, 7, ql.Actual364()),
        (365, 1, ql.Actual365Fixed()),
    ):
        asian = shipped("asian", {"quantity.of": f"average(x, {dates})"})
        contests[f"Asian call, {dates} dates"] = asian, partial(_asian, dates, days, count)
    print_header("seconds", "RMSE", "mlmc-smooth", "QuantLib", "gain", "target")
    for name, (experiment, quantlib) in contests.items():
        exact, runs = quantlib()
        own = frontier_of([partial(ours, experiment, tol) for tol in _TOLERANCES], exact)
        theirs = frontier_of(runs, exact)
        for digits, rmse in _RMSES.items():
            gain = seconds_at(rmse, theirs) / seconds_at(rmse, own)
            target = (
                f"{_TARGET}×, {verdict(gain >= _TARGET)}" if rmse == max(_RMSES.values()) else ""
            )
            bound = "over " * (rmse < theirs[-1].rmse)
            print_row(
                name,
                digits,
                in_words(rmse, own),
                in_words(rmse, theirs),
                f"{bound}{gain:.2g}×",
                target,
            )


if __name__ == "__main__":
    main()
