"""The public calls of the simulator."""

import math
from typing import Any

import numpy as np

from . import _checks
from ._checks import Floats
from ._errors import EventBudgetExceeded, warn
from ._results import Simulation
from ._shop import Shop, check_shop
from ._simulation import time_scales
from ._simulation.runner import Runner, usable_cores
from ._simulation.summary import summarise

MAX_FLEET = 5_000_000
_BATCHES = 16  # of times to failure; fixed, so that the threads cannot change the result


def _common_arguments(shop: Shop, seed: Any, threads: Any, max_events: Any) -> tuple[int, int, int]:
    check_shop(shop)
    _checks.count("machines + spares, for a simulation,", shop.machines + shop.spares, 1, MAX_FLEET)
    if seed is None:
        seed = np.random.SeedSequence().entropy
    elif isinstance(seed, np.random.Generator):
        seed = seed.integers(2**63)
    threads = usable_cores() if threads is None else _checks.count("threads", threads, 1)
    return _checks.count("seed", seed, 0), threads, _checks.count("max_events", max_events, 1)


def simulate(
    shop: Shop,
    horizon: float | None = None,
    replications: int = 20,
    warmup: float | None = None,
    seed: int | np.random.Generator | None = None,
    confidence: float = 0.95,
    *,
    threads: int | None = None,
    max_events: int = 1_000_000_000,
) -> Simulation:
    """Estimate the long-run measures of any shop by following its machines.

    Each replication starts with every machine new, runs for ``warmup`` unobserved, and is then
    observed for ``horizon``.

    Parameters
    ----------
    shop : Shop
    horizon : float, optional
        The time observed in each replication. By default it is chosen from the shop's time scales,
        and lengthened, up to 16 times, while the mean number failed is less certain than 2.5%.
    replications : int, default 20
        Independent runs; at least 2.
    warmup : float, optional
        The time discarded at the start of each. By default it is a tenth of the horizon, and at
        least five times the time for which the shop remembers its start.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same result. Global random state is not used.
    confidence : float, default 0.95
        The level of the intervals.
    threads : int, optional
        By default, one for each core. It does not change the result.
    max_events : int, default 1,000,000,000
        The budget of failures and repairs.

    Returns
    -------
    Simulation

    Raises
    ------
    EventBudgetExceeded
        If the request needs more than ``max_events``.

    Warns
    -----
    UserWarning
        If the default horizon leaves the mean number failed less certain than 5%, or a measure
        has no value because the run saw nothing to average.

    Examples
    --------
    >>> import machrep_lib as mr
    >>> shop = mr.Shop(machines=60, repairmen=10, lifetime=mr.Weibull(mean=2, cv=0.5),
    ...                repair=mr.LogNormal(mean=0.5, cv=1))
    >>> failed = mr.simulate(shop, seed=1).mean_failed
    >>> print(f"{failed.value:.0f}", failed.high - failed.low < 0.3)
    20 True
    """
    from ._simulation.replication import Replication  # loads Numba

    seed, threads, max_events = _common_arguments(shop, seed, threads, max_events)
    replications = _checks.count("replications", replications, 2)
    if not 0 < _checks.between("confidence", confidence, 0, 1) < 1:
        raise ValueError(f"confidence must be above 0 and below 1, not {confidence}.")
    if warmup is not None:
        warmup = _checks.positive("warmup", warmup, zero=True)
    if horizon is None:
        horizons = [factor * time_scales.default_horizon(shop) for factor in (1, 4, 16)]
    else:
        horizons = [_checks.positive("horizon", horizon)]
    advice = (
        "Use the exact method, steady_state(shop), if it fits; or shorten the horizon and the "
        "warmup, or raise max_events."
    )
    runner = Runner(threads, max_events, advice)

    def run(observed: float, discarded: float) -> Simulation:
        def replicate(index: int) -> tuple[Any, Floats]:
            stream = np.random.SeedSequence(seed, spawn_key=(index,))
            replication = Replication(shop, stream, runner.report)
            replication.observe(discarded)
            return replication.observe(observed)

        runs = runner.map(replicate, range(replications), replications * (discarded + observed))
        return Simulation(
            **summarise(shop, runs, observed, float(confidence)),
            events=runner.events,
            horizon=observed,
            warmup=discarded,
            replications=replications,
            confidence=float(confidence),
            seed=seed,
        )

    for attempt, observed in enumerate(horizons):
        discarded = time_scales.default_warmup(shop, observed) if warmup is None else warmup
        needed = replications * (observed + discarded) * time_scales.event_rate(shop)
        if attempt and runner.events + 2 * needed > max_events:
            break
        if needed > 2 * max_events:  # the estimate is rough; nearer calls are settled by running
            raise EventBudgetExceeded(
                f"The simulation would need about {needed:.1e} events, and its budget is "
                f"{max_events:,}. {advice}"
            )
        result = run(observed, discarded)
        failed = result.mean_failed
        if failed.high - failed.value <= 0.025 * failed.value:
            break

    if horizon is None and failed.high - failed.value > 0.05 * failed.value:
        warn(f"The mean number failed is still uncertain: {failed:.3g}. Give a longer horizon.")
    if unseen := [name for name, e in result._scalars().items() if math.isnan(e.value)]:
        warn(f"The run saw no repair or no breakdown to average, so {', '.join(unseen)} is NaN.")
    return result


def simulate_time_to_failure(
    shop: Shop,
    samples: int = 1000,
    seed: int | np.random.Generator | None = None,
    *,
    failed: int = 0,
    threads: int | None = None,
    max_events: int = 200_000_000,
) -> Floats:
    """Sample the time until any shop first goes down.

    Parameters
    ----------
    shop : Shop
    samples : int, default 1000
        The number of independent times.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same times. Global random state is not used.
    failed : int, default 0
        The machines down at time 0, as in :func:`time_to_failure`. The others are new.
    threads : int, optional
        By default, one for each core. It does not change the result.
    max_events : int, default 200,000,000
        The budget of failures and repairs, over all the samples.

    Returns
    -------
    ndarray

    Raises
    ------
    EventBudgetExceeded
        If failures are too rare for the budget. No partial sample is returned: it would hold the
        short times only.

    Examples
    --------
    >>> import machrep_lib as mr
    >>> shop = mr.Shop(machines=5, required=3, lifetime=mr.Exponential(rate=0.1),
    ...                repair=mr.Deterministic(1))
    >>> times = mr.simulate_time_to_failure(shop, samples=100_000, seed=1)
    >>> print(f"{(times > 10).mean():.2f}")
    0.83
    """
    from ._simulation.replication import Replication  # loads Numba

    seed, threads, max_events = _common_arguments(shop, seed, threads, max_events)
    samples = _checks.count("samples", samples, 1)
    failed = _checks.count("failed", failed, 0, shop.down_state)
    advice = (
        "Failures of this system are too rare to sample so many. Use the exact method, "
        "time_to_failure(shop), if it fits; or ask for fewer samples, or raise max_events."
    )
    if samples > max_events:
        raise EventBudgetExceeded(f"The budget of {max_events:,} events is below samples. {advice}")
    runner = Runner(threads, max_events, advice)

    def batch(index: int) -> Floats:
        replication = Replication(
            shop, np.random.SeedSequence(seed, spawn_key=(index,)), runner.report, failed
        )
        return replication.times_to_failure(len(range(index, samples, _BATCHES)))

    return np.concatenate(list(runner.map(batch, range(min(samples, _BATCHES)), samples)))
