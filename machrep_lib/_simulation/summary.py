"""From the totals of the replications to an estimate of each measure."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._checks import Floats
from .._policies import AgeLimit, Vacations
from .._shop import Shop
from .intervals import estimate
from .time_scales import repair_times


def summarise(
    shop: Shop, runs: Iterable[tuple[Any, Floats]], horizon: float, confidence: float
) -> dict[str, Any]:
    """Return every measure by name, given each replication's totals and times in the states."""
    down, levels = shop.down_state, np.arange(shop.down_state + 1)
    pooled, records, areas = np.zeros(down + 1), [], []
    for record, time_in_state in runs:
        pooled += time_in_state
        records.append(record)
        areas.append((time_in_state @ levels, time_in_state[:-1].sum(), time_in_state[-1]))
    totals = np.array(records)
    failed, up, stopped = np.transpose(areas)
    time = np.full(len(totals), horizon)

    # A rare state is left when a repair ends: its spell is the rest of a repair in progress.
    spell = min(max(repair_times(shop)) * max(1, (1 + shop.repair.cv**2) / 2), 100 * horizon)
    can_wait = shop.repairmen - isinstance(shop.policy, Vacations) < down
    crew = 2 if isinstance(shop.policy, Vacations) else min(shop.repairmen, down)
    # name: numerator, denominator, largest possible value, what one more occurrence adds
    ratios: dict[str, tuple[Floats, Floats, float, float]] = {
        "mean_failed": (failed, time, down, spell),
        "mean_queue": (totals["queue"], time, down * can_wait, spell),
        "mean_operating": (totals["operating"], time, shop.machines, spell * shop.required),
        "efficiency": (totals["operating"], time * shop.machines, 1, spell * shop.required),
        "mean_spares": (totals["stock"], time, shop.spares, spell),
        "availability": (up, time, 1, spell),
        "unavailability": (stopped, time, 1, spell),
        "failure_frequency": (totals["stoppages"], time, math.inf, 1),
        "repair_throughput": (totals["repairs"], time, math.inf, 1),
        "utilization": (totals["busy"], time * shop.repairmen, crew / shop.repairmen, spell),
        "mean_downtime": (totals["downtime"], totals["repairs"], math.inf, spell),
        "mean_wait": (totals["wait"], totals["starts"], math.inf if can_wait else 0, spell),
        "probability_of_waiting": (totals["waited"], totals["breakdowns"], int(can_wait), 1),
    }
    if isinstance(shop.policy, Vacations):
        ratios["second_repairman_busy"] = (totals["second_in"], time, 1, spell)
    elif isinstance(shop.policy, AgeLimit):
        ratios["planned_replacement_rate"] = (totals["planned"], time, math.inf, 1)
    measures = {
        name: estimate(top, bottom, confidence, float(ceiling), one_event)
        for name, (top, bottom, ceiling, one_event) in ratios.items()
    }
    return {"probabilities": pooled / pooled.sum(), **measures}
