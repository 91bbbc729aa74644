"""Maximum-likelihood fits of five laws to measured durations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from ._checks import Floats
from ._durations import read_sample
from ._errors import warn
from ._table import ShownAsTable, Table, format_value


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ShownAsTable):
    """One fitted law, from :func:`fit`.

    Attributes
    ----------
    name : str
        "exponential", "weibull", "gamma", "lognormal" or "inverse gaussian".
    law : frozen SciPy distribution
        It goes straight into a :class:`Shop`.
    aic, log_likelihood : float
        Akaike's criterion (lower is better), and the maximised log likelihood.
    parameters : dict
        The law's parameters under their textbook names.

    Examples
    --------
    >>> import machrep_lib as mr
    >>> [exponential] = [one for one in mr.fit([1, 2, 6]) if one.name == "exponential"]
    >>> print(f"{exponential.parameters['mean']:.1f} {exponential.law.sf(3):.3f}")
    3.0 0.368
    """

    name: str
    law: Any
    aic: float
    log_likelihood: float
    parameters: dict[str, float]

    def _table(self) -> Table:
        return Fits([self])._table()


class Fits(ShownAsTable, tuple[Fit, ...]):
    """The result of :func:`fit`: a tuple of :class:`Fit`, best first, that displays as a table.

    Examples
    --------
    >>> import machrep_lib as mr
    >>> fits = mr.fit([9.1, 10.4, 8.2, 11.9, 10.0, 9.6])
    >>> len(fits), fits[-1].name
    (5, 'exponential')
    """

    def _table(self) -> Table:
        def listed(parameters: dict[str, float]) -> str:
            return ", ".join(f"{key} {format_value(v, '.4g')}" for key, v in parameters.items())

        rows = [(one.name, one.aic, one.law.mean(), listed(one.parameters)) for one in self]
        return Table(["law", "AIC", "mean", "parameters"], rows, [None, ".2f", ".4g", None])


class _Family(NamedTuple):
    """A two-parameter family, in terms of a shape and a size that scales with the time unit."""

    distribution: Any
    scipy_arguments: Callable[[float, float], tuple[float, float]]
    first_guess: Callable[[Floats], tuple[float, float]]
    parameters: Callable[[float, float], dict[str, float]]


_FAMILIES = {
    "weibull": _Family(
        stats.weibull_min,
        lambda shape, size: (shape, size),
        lambda x: (1.28 / np.log(x).std(), np.quantile(x, 0.63)),
        lambda shape, size: {"shape": shape, "scale": size},
    ),
    # Shape and mean are nearly independent in the likelihood; shape and scale form a ridge.
    "gamma": _Family(
        stats.gamma,
        lambda shape, size: (shape, size / shape),
        lambda x: (x.mean() ** 2 / x.var(), x.mean()),
        lambda shape, size: {"shape": shape, "scale": size / shape},
    ),
    "lognormal": _Family(
        stats.lognorm,
        lambda shape, size: (shape, size),
        lambda x: (np.log(x).std(), np.exp(np.log(x).mean())),
        lambda shape, size: {"sigma": shape, "median": size},
    ),
    "inverse gaussian": _Family(
        stats.invgauss,
        lambda shape, size: (shape, size / shape),
        lambda x: (np.mean((x - x.mean()) ** 2 / x) / x.mean(), x.mean()),
        lambda shape, size: {"mean": size, "shape": size / shape},
    ),
}


def _maximise(name: str, complete: Floats, running: Floats) -> tuple[float, float, float]:
    """Return the best shape and size, and the log likelihood there."""
    family = _FAMILIES[name]

    def misfit(logs: Floats) -> float:
        with np.errstate(all="ignore"):
            shape, scale = family.scipy_arguments(*np.exp(logs))
            total = family.distribution.logpdf(complete, shape, scale=scale).sum()
            if len(running):
                total += family.distribution.logsf(running, shape, scale=scale).sum()
        return -total / len(complete) if np.isfinite(total) else 1e300

    samples = (complete, np.r_[complete, running])
    start = min((np.log(family.first_guess(sample)) for sample in samples), key=misfit)
    # Censored data can push the size up for ever; stop where it has plainly run away.
    largest = math.log(1e9 * samples[1].max())
    simplex = start + [[0, 0], [0.2, 0], [0, 0.2]]
    best = optimize.minimize(
        lambda logs: misfit(logs) if logs[1] < largest else 1e300,
        start,
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-9, "maxfev": 2000, "initial_simplex": simplex},
    )
    if best.x[1] > largest - math.log(1e3):
        warn(
            f"The {name} fit has no finite mean: its likelihood keeps rising with the mean, as too "
            "many durations are censored. Its AIC is right, but do not use its law in a Shop."
        )
    elif best.fun >= 1e300 or np.ptp(best.final_simplex[0], axis=0).max() > 1e-5:
        warn(f"The {name} fit did not converge; its parameters and its rank may be wrong.")
    # Where the first guess is the exact answer, the search can only add rounding noise to it.
    shape, size = np.exp(start if misfit(start) < best.fun + 1e-13 else best.x)
    return float(shape), float(size), -float(best.fun) * len(complete)


def fit(durations: ArrayLike, censored: ArrayLike | None = None) -> Fits:
    """Fit five laws to measured durations by maximum likelihood, and rank them by AIC.

    The laws are the exponential, Weibull, gamma, lognormal and inverse Gaussian, each with its
    location fixed at zero. A change of time unit rescales them, and adds one constant to every AIC.

    Parameters
    ----------
    durations : list, array or pandas Series
        Positive numbers in one time unit. At least three must be complete, and not all equal.
    censored : list, array or pandas Series of bool, optional
        True where the machine was still running when the duration was read.

    Returns
    -------
    Fits
        The five candidates, best first.

    Raises
    ------
    ValueError, TypeError
        For data that cannot be fitted. The message gives the cause and the position, from 0.

    Warns
    -----
    UserWarning
        If a law's likelihood has no maximum, which heavy censoring can cause.

    Examples
    --------
    >>> import machrep_lib as mr
    >>> hours = [310, 480, 520, 610, 700, 760, 800, 800]
    >>> best = mr.fit(hours, censored=[h == 800 for h in hours])[0]
    >>> shop = mr.Shop(machines=20, lifetime=best.law, repair=mr.Exponential(mean=12))
    >>> print(f"{mr.steady_state(shop).mean_failed:.1f}")
    0.5
    """
    complete, running = read_sample(durations, censored)
    # Fitting in units of a typical duration makes the optimiser's path the same in any time unit.
    unit = float(stats.gmean(complete))
    complete, running, count = complete / unit, running / unit, len(complete)

    def candidate(name: str, law: Any, likelihood: float, parameters: dict[str, float]) -> Fit:
        likelihood -= count * math.log(unit)
        return Fit(name, law, 2 * len(parameters) - 2 * likelihood, likelihood, parameters)

    mean = float(complete.sum() + running.sum()) / count
    law, likelihood = stats.expon(scale=mean * unit), -count * (math.log(mean) + 1)
    fits = [candidate("exponential", law, likelihood, {"mean": mean * unit})]
    for name, family in _FAMILIES.items():
        shape, size, likelihood = _maximise(name, complete, running)
        argument, scale = family.scipy_arguments(shape, size * unit)
        law = family.distribution(argument, scale=scale)
        fits.append(candidate(name, law, likelihood, family.parameters(shape, size * unit)))
    return Fits(sorted(fits, key=lambda one: one.aic))
