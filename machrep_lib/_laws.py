"""Laws of lifetimes and repair times."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, optimize, special, stats

from . import _checks
from ._checks import Floats
from ._errors import warn

# Within these bounds the product of two times, or of a time and a count, is still a float.
SHORTEST_TIME, LONGEST_TIME = 1e-200, 1e200


def time_or_rate(name: str, value: Any) -> float:
    """Return a mean time, or a rate, as a float that the methods can compute with."""
    return _checks.between(name, _checks.positive(name, value), SHORTEST_TIME, LONGEST_TIME)


class Law:
    """What every law offers. A shop turns a SciPy distribution into one as well.

    Attributes
    ----------
    mean : float
        The mean duration.
    cv : float
        The coefficient of variation: the standard deviation over the mean.

    Examples
    --------
    >>> import machrep_lib as mr
    >>> law = mr.Gamma(mean=4, cv=0.5)
    >>> law.mean, round(float(law.sf(4)), 4)
    (4.0, 0.4335)
    """

    mean: float
    cv: float

    @property
    def _scipy(self) -> Any:
        raise NotImplementedError

    @property
    def _is_exponential(self) -> bool:
        return False

    def _draw(self, generator: np.random.Generator, size: int) -> Floats:
        return np.asarray(self._scipy.rvs(size=size, random_state=generator), dtype=float)

    def sf(self, t: ArrayLike) -> Any:
        """Return the probability that the duration exceeds ``t``.

        Examples
        --------
        >>> import machrep_lib as mr
        >>> print(f"{mr.Exponential(mean=2).sf(2):.4f}")
        0.3679
        """
        with np.errstate(all="ignore"):
            return self._scipy.sf(_checks.numbers("t", t))

    def cdf(self, t: ArrayLike) -> Any:
        """Return the probability that the duration is at most ``t``.

        Examples
        --------
        >>> import machrep_lib as mr
        >>> print(f"{mr.Exponential(mean=2).cdf(2):.4f}")
        0.6321
        """
        with np.errstate(all="ignore"):
            return self._scipy.cdf(_checks.numbers("t", t))

    def pdf(self, t: ArrayLike) -> Any:
        """Return the density at ``t``. A fixed duration has none.

        Examples
        --------
        >>> import machrep_lib as mr
        >>> print(mr.Exponential(mean=2).pdf(0))
        0.5
        """
        return self._scipy.pdf(_checks.numbers("t", t))


@dataclass(frozen=True, init=False, repr=False)
class Exponential(Law):
    """The memoryless law. Give its rate or its mean, by name.

    Parameters
    ----------
    rate : float, optional
        Events per unit time.
    mean : float, optional
        The mean duration, ``1 / rate``.

    Examples
    --------
    >>> import machrep_lib as mr
    >>> mr.Exponential(mean=4)
    Exponential(rate=0.25)
    """

    rate: float = field(init=False)
    mean: float = field(init=False, compare=False)
    cv = 1.0

    def __init__(self, *positional: Any, rate: Any = None, mean: Any = None) -> None:
        if positional or (rate is None) == (mean is None):
            given = f"the bare {positional[0]!r}" if positional else f"{rate=} and {mean=}"
            raise TypeError(f"Exponential takes exactly one of rate= and mean=, not {given}.")
        value = time_or_rate("mean", mean) if rate is None else time_or_rate("rate", rate)
        object.__setattr__(self, "rate", 1 / value if rate is None else value)
        object.__setattr__(self, "mean", value if rate is None else 1 / value)

    def __repr__(self) -> str:
        return f"Exponential(rate={self.rate!r})"

    @cached_property
    def _scipy(self) -> Any:
        return stats.expon(scale=self.mean)

    @property
    def _is_exponential(self) -> bool:
        return True

    def _draw(self, generator: np.random.Generator, size: int) -> Floats:
        return generator.exponential(self.mean, size)


@dataclass(frozen=True)
class Deterministic(Law):
    """A duration that is always the same.

    Parameters
    ----------
    value : float
        The duration.

    Examples
    --------
    >>> import machrep_lib as mr
    >>> mr.Deterministic(2).mean
    2.0
    """

    value: float
    mean: float = field(init=False, repr=False)
    cv = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", time_or_rate("value", self.value))
        object.__setattr__(self, "mean", self.value)

    def _draw(self, generator: np.random.Generator, size: int) -> Floats:
        return np.full(size, self.value)

    def sf(self, t: ArrayLike) -> Any:
        return 1.0 * (_checks.numbers("t", t) < self.value)

    def cdf(self, t: ArrayLike) -> Any:
        return 1 - self.sf(t)

    def pdf(self, t: ArrayLike) -> Any:
        raise ValueError(f"{self} has no density: all its probability is at one point.")


@dataclass(frozen=True, kw_only=True)
class _MeanAndCv(Law):
    mean: float
    cv: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", time_or_rate("mean", self.mean))
        object.__setattr__(self, "cv", _checks.between("cv", self.cv, 1e-6, 1e3))


class Weibull(_MeanAndCv):
    """The Weibull law: wear-out when ``cv < 1``, infant mortality when ``cv > 1``.

    Parameters
    ----------
    mean : float
        The mean duration.
    cv : float
        The standard deviation over the mean, from 1e-6 to 1000.

    Examples
    --------
    >>> import machrep_lib as mr
    >>> print(f"{mr.Weibull(mean=10, cv=0.5).sf(20):.4f}")
    0.0360
    """

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        def excess(inverse_shape: float) -> float:
            if inverse_shape < 0.01:
                # The two log-gammas cancel to first order, so sum their series instead.
                k = np.arange(2, 12)
                spread = np.sum(special.zeta(k) * (2.0**k - 2) * (-inverse_shape) ** k / k)
            else:
                spread = math.lgamma(1 + 2 * inverse_shape) - 2 * math.lgamma(1 + inverse_shape)
            return spread - math.log1p(self.cv**2)

        inverse_shape = optimize.brentq(excess, 1e-7, 20, xtol=1e-22)
        return 1 / inverse_shape, self.mean / math.gamma(1 + inverse_shape)

    @cached_property
    def _scipy(self) -> Any:
        shape, scale = self._shape_and_scale
        return stats.weibull_min(shape, scale=scale)

    @property
    def _is_exponential(self) -> bool:
        return self.cv == 1

    def _draw(self, generator: np.random.Generator, size: int) -> Floats:
        # A power of the whole array is faster than Generator.weibull.
        shape, scale = self._shape_and_scale
        return scale * generator.standard_exponential(size) ** (1 / shape)


class Gamma(_MeanAndCv):
    """The gamma law. With ``cv = 1 / sqrt(r)`` it is the Erlang law of ``r`` phases.

    Parameters
    ----------
    mean : float
        The mean duration.
    cv : float
        The standard deviation over the mean, from 1e-6 to 1000.

    Examples
    --------
    >>> import machrep_lib as mr
    >>> mr.Gamma(mean=3, cv=0.5)
    Gamma(mean=3.0, cv=0.5)
    """

    @cached_property
    def _scipy(self) -> Any:
        return stats.gamma(self.cv**-2, scale=self.mean * self.cv**2)

    @property
    def _is_exponential(self) -> bool:
        return self.cv == 1


class LogNormal(_MeanAndCv):
    """The lognormal law, by the mean and spread of the duration itself, not of its logarithm.

    Parameters
    ----------
    mean : float
        The mean duration.
    cv : float
        The standard deviation over the mean, from 1e-6 to 1000.

    Examples
    --------
    Two repairs in three are shorter than the mean:

    >>> import machrep_lib as mr
    >>> print(f"{mr.LogNormal(mean=2, cv=1).cdf(2):.2f}")
    0.66
    """

    @property
    def _sigma_and_median(self) -> tuple[float, float]:
        return math.sqrt(math.log1p(self.cv**2)), self.mean / math.hypot(1, self.cv)

    @cached_property
    def _scipy(self) -> Any:
        sigma, median = self._sigma_and_median
        return stats.lognorm(sigma, scale=median)

    def _draw(self, generator: np.random.Generator, size: int) -> Floats:
        sigma, median = self._sigma_and_median
        return median * np.exp(sigma * generator.standard_normal(size))


@dataclass(frozen=True, repr=False)
class _SciPyLaw(Law):
    """A user's frozen SciPy distribution, seen as a law."""

    frozen: Any
    mean: float

    def __repr__(self) -> str:
        return describe_scipy(self.frozen)

    @property
    def _scipy(self) -> Any:
        return self.frozen

    @cached_property
    def _loses_its_tail(self) -> bool:
        """Tell whether SciPy finds ``sf`` by a subtraction, which gives 0 below about 1e-16."""
        if math.isfinite(self.frozen.support()[1]):
            return False

        def in_bulk(time: float) -> bool:
            return bool(time * self.frozen.pdf(time) > 1e-20)

        # Find where the density says that about 1e-20 is left, and see whether sf agrees.
        with np.errstate(all="ignore"):
            time = max(self.mean, float(self.frozen.isf(1e-3)))
            while time < 1e300 and in_bulk(2 * time):
                time *= 2
            for halvings in range(1, 20):
                if in_bulk(later := time * (1 + 0.5**halvings)):
                    time = later
            return not 0 < self.frozen.sf(time) < 1e-17

    def sf(self, t: ArrayLike) -> Any:
        values = np.array(super().sf(t))
        if (tail := ~(values >= 1e-4)).any() and self._loses_its_tail:
            starts = np.minimum(np.asarray(t, dtype=float)[tail], 1e300)
            with np.errstate(all="ignore"):
                rest = integrate.tanhsinh(
                    lambda ratio, start: start * self.frozen.pdf(ratio * start),
                    1,
                    np.inf,
                    args=(starts,),
                )
            values[tail] = np.nan_to_num(rest.integral)
        return values[()]

    @cached_property
    def cv(self) -> float:  # type: ignore[override]
        # At unit scale, so that the variance neither overflows nor underflows.
        shapes, _, scale = _parameters(self.frozen)
        with np.errstate(all="ignore"):
            spread = float(self.frozen.dist.std(*shapes)) * (scale / self.mean)
        return spread if math.isfinite(spread) else math.inf


def describe_scipy(frozen: Any) -> str:
    """Write a frozen distribution as the call that made it."""
    arguments = [str(value) for value in frozen.args]
    arguments += [f"{key}={value}" for key, value in frozen.kwds.items()]
    return f"scipy.stats.{frozen.dist.name}({', '.join(arguments)})"


def _parameters(frozen: Any) -> tuple[list[float], float, float]:
    """Return a frozen distribution's shapes, location and scale."""
    shapes = (frozen.dist.shapes or "").replace(",", " ").split()
    values = {"loc": 0, "scale": 1, **frozen.kwds}
    values.update(zip([*shapes, "loc", "scale"], frozen.args, strict=False))
    return [values[name] for name in shapes], values["loc"], values["scale"]


def as_law(name: str, value: Any) -> Law:
    """Return the argument ``name`` as a law, or say why it is none."""
    if isinstance(value, Law):
        return value
    if _checks.is_number(value):
        raise TypeError(
            f"{name} must be a law, not the bare number {value}, which could be a rate or a mean. "
            f"Write Exponential(rate={value}), Exponential(mean={value}) or Deterministic({value})."
        )
    if not isinstance(getattr(value, "dist", None), stats.rv_continuous):
        raise TypeError(
            f"{name} must be Exponential, Deterministic, Weibull, Gamma, LogNormal or a frozen "
            f"continuous SciPy distribution such as scipy.stats.gamma(2, scale=3), not {value!r}."
        )
    text = describe_scipy(value)
    shapes, location, scale = _parameters(value)
    if any(np.ndim(parameter) for parameter in (*shapes, location, scale)):
        raise ValueError(f"{name} must be one law, but {text} has an array as a parameter.")
    with np.errstate(all="ignore"):
        lowest, mean = float(value.support()[0]), float(value.mean())
    if math.isnan(lowest):
        raise ValueError(f"{name} must be a valid law, but SciPy rejects the parameters of {text}.")
    if lowest < 0:
        raise ValueError(f"{name} must never be negative, but {text} goes down to {lowest}.")
    if not 0 < mean < math.inf:
        raise ValueError(f"{name} must have a finite mean, but {text} has none.")
    time_or_rate(f"the mean of {name}", mean)

    family = value.dist.name
    if family == "expon" and location != 0:
        warn(
            f"{name}={text} is shifted by {location}, has mean {mean:g} and is not memoryless: "
            "SciPy's first argument is the location. For an exponential law write "
            "Exponential(rate=...) or Exponential(mean=...)."
        )
    unit_shape = family in ("gamma", "erlang", "weibull_min") and shapes == [1]
    if location == 0 and (family == "expon" or unit_shape):
        return Exponential(mean=mean)
    return _SciPyLaw(value, mean)
