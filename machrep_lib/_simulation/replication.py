"""One run of one shop: its memory, and the blocks of random draws that feed the event loop."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Floats
from .._laws import Exponential
from .._policies import SpeedUp, Vacations
from .._shop import Shop
from . import event_loop

_FIRST_BLOCK, _LARGEST_BLOCK = 512, 32_768


def _settings(shop: Shop, failed: int) -> Any:
    settings = np.zeros(1, event_loop.SETTINGS)
    policy = shop.policy
    values = {
        "machines": shop.machines,
        "spares": shop.spares,
        "crew": min(shop.repairmen, shop.down_state + 1),
        "down": shop.down_state,
        "start": failed,
        "age_limit": shop._age_limit,
        "full_crew_pace": 1.0,
        "warm_spares": shop._stock_law is not None,
    }
    if isinstance(policy, SpeedUp):
        values["full_crew_pace"] = policy.repair_rate * shop.repair.mean
    elif isinstance(policy, Vacations):
        pace = policy.joint_repair_rate * shop.repair.mean
        values.update(crew=1, threshold=policy.threshold, joint_pace=pace)
    for name, value in values.items():
        settings[name] = value
    return settings


class Replication:
    """A shop that starts with ``failed`` machines down and the rest new.

    After each block of draws it calls ``report(events, progress)`` with what it has done since
    the last call; ``report`` may raise to stop the run.
    """

    def __init__(
        self,
        shop: Shop,
        seed: np.random.SeedSequence,
        report: Callable[[int, float], None],
        failed: int = 0,
    ) -> None:
        fleet = shop.machines + shop.spares
        leaves = 1 << (fleet - 1).bit_length()
        self._settings = _settings(shop, failed)
        self._state = np.zeros(1, event_loop.STATE)
        self._times = np.empty((5, 2 * leaves))
        self._queue, self._failed_at = np.zeros(fleet, dtype=np.int32), np.zeros(fleet)
        self._down, self._report = shop.down_state, report

        vacation = None
        if isinstance(shop.policy, Vacations):
            vacation = Exponential(rate=shop.policy.return_rate)
        self._laws = (shop.lifetime, shop._stock_law, shop.repair, vacation)
        self._generators = [np.random.default_rng(child) for child in seed.spawn(4)]
        # A restart needs a draw for every machine. Blocks start small, for short runs.
        self._block_sizes = [_FIRST_BLOCK + fleet] * 4
        self._draws = np.empty((4, _LARGEST_BLOCK + 2 * fleet))
        self._left = np.array(
            [self._draws.shape[1] * (law is None) for law in self._laws], np.int64
        )

    def _refill(self, stream: int) -> None:
        law, size = self._laws[stream], self._block_sizes[stream]
        assert law is not None
        block = law._draw(self._generators[stream], size)
        if not (block.min() >= 0 and block.max() < np.inf):
            raise ValueError(f"The law {law} gave a draw that is negative, infinite or NaN.")
        self._draws[stream, :size] = block
        self._left[stream] = size
        self._block_sizes[stream] = min(2 * size, self._draws.shape[1])

    def _run(self, duration: float, stop_times: Floats) -> tuple[Any, Floats]:
        state = self._state[0]
        state["time_left"] = duration
        totals, time_in_state = np.zeros(1, event_loop.TOTALS), np.zeros(self._down + 1)
        memory = (self._times, self._queue, self._failed_at, self._draws, self._left)
        reported = 0.0
        while True:
            events = state["events"]
            stream = event_loop.advance(
                self._settings, self._state, totals, time_in_state, *memory, stop_times
            )
            done = state["samples"] if len(stop_times) else duration - state["time_left"]
            self._report(int(state["events"] - events), float(done - reported))
            reported = done
            if stream < 0:
                return totals[0], time_in_state
            self._refill(stream)

    def observe(self, duration: float) -> tuple[Any, Floats]:
        """Run on for ``duration``; return its totals and the time spent in each state."""
        return self._run(duration, np.empty(0))

    def times_to_failure(self, samples: int) -> Floats:
        """Run from the start until the system goes down, ``samples`` times over."""
        self._settings["stop_when_down"] = True
        stop_times = np.empty(samples)
        self._run(np.inf, stop_times)
        return stop_times
