"""Checks of a user's measured durations. Nothing is dropped or mended silently."""

import math
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._checks import Floats, is_number

FEWEST_FAILURES = 3


def _entries(name: str, values: Any) -> list[Any]:
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping | Set):
        raise TypeError(f"{name} must be a list, an array or a pandas Series, not {values!r}.")
    if len(shape := getattr(values, "shape", (0,))) != 1:
        raise ValueError(f"{name} must be one column of values, but its shape is {shape}.")
    return list(values)


def _labels(values: Any) -> list[Any] | None:
    """Return the index of a pandas Series, without importing pandas."""
    return list(values.index) if hasattr(values, "iloc") else None


def _refuse(error: type[Exception], name: str, values: Any, bad: list[int], cause: str) -> None:
    """Raise an error that gives the first bad position, and counts the others."""
    where = f"position {bad[0]}"
    if (labels := _labels(values)) and str(labels[bad[0]]) != str(bad[0]):
        where += f" (label {labels[bad[0]]!r})"
    others = ", ".join(map(str, bad[1:6])) + (", ..." if len(bad) > 6 else "")
    also = f" {len(bad) - 1} more like it, at {others}." if len(bad) > 1 else ""
    raise error(f"{name} at {where} {cause}.{also}")


def _is_missing(value: Any) -> bool:
    if is_number(value):
        return math.isnan(value)
    return value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")


def _read_durations(durations: Any) -> Floats:
    entries = _entries("durations", durations)
    rules = [
        (ValueError, _is_missing, "is missing (NaN): supply it, or remove the entry"),
        (TypeError, lambda v: not is_number(v), "is {!r}, not a number: convert it to one unit"),
        (ValueError, math.isinf, "is infinite: give the time so far, and mark it as censored"),
        (ValueError, lambda v: v < 0, "is negative ({}): a duration must be above 0"),
        (ValueError, lambda v: v == 0, "is zero: a duration must be above 0"),
    ]
    for error, is_bad, cause in rules:
        if bad := [index for index, value in enumerate(entries) if is_bad(value)]:
            _refuse(error, "durations", durations, bad, cause.format(entries[bad[0]]))
    return np.array(entries, dtype=float)


def _read_mask(censored: Any, durations: Any, size: int) -> NDArray[np.bool_]:
    if censored is None:
        return np.zeros(size, dtype=bool)
    flags = _entries("censored", censored)
    if len(flags) != size:
        raise ValueError(f"censored must have the length of durations, {size}, not {len(flags)}.")
    labels = _labels(censored), _labels(durations)
    if None not in labels and labels[0] != labels[1]:
        raise ValueError("censored and durations must have the same index, in the same order.")
    bad = [
        index
        for index, flag in enumerate(flags)
        if not (isinstance(flag, bool | np.bool_) or (is_number(flag) and flag in (0, 1)))
    ]
    if bad:
        cause = f"is {flags[bad[0]]!r}: use True for a machine still running, False for a failure"
        _refuse(ValueError, "censored", censored, bad, cause)
    return np.array(flags, dtype=bool)


def read_sample(durations: Any, censored: Any) -> tuple[Floats, Floats]:
    """Return the completed durations and the censored ones."""
    values = _read_durations(durations)
    running = _read_mask(censored, durations, len(values))
    complete = values[~running]
    if len(values) and not len(complete):
        raise ValueError(
            f"All {len(values)} durations are censored. With no failure seen, no law can be fitted."
        )
    if len(complete) < FEWEST_FAILURES:
        raise ValueError(
            f"durations has too few values: at least {FEWEST_FAILURES} that are not censored are "
            f"needed, and it has {len(complete)}."
        )
    if np.ptp(complete) <= 1e-6 * complete.max():
        raise ValueError(
            f"All {len(complete)} completed durations are identical ({complete[0]:g}) to six "
            f"digits, so they have no spread to fit. Use Deterministic({complete[0]:g})."
        )
    return complete, values[running]
