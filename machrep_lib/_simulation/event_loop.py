"""The compiled event loop. It follows each machine, and knows no transition rate.

Two clocks run beside real time. The *age clock* stops while the system is down; lifetimes are
read on it. The *work clock* runs at the crew's current pace; repair times are read on it. So
stopping every machine, or speeding up every repair, changes one number and no timer.

Timers sit in tournament trees with a leaf for each machine. The root holds the earliest, and
setting or clearing any timer costs log(machines). Unlike a heap's, their loops have no branch that
depends on the times, so the processor never guesses wrong in them.
"""

from typing import Any

import numpy as np
from numba import njit

NEVER = np.inf
# The trees: when each running machine and each spare will fail, when each repair will end, and
# when each machine went into service or into stock (the earliest is the oldest).
BREAKDOWNS, SPARE_BREAKDOWNS, REPAIR_ENDS, IN_SERVICE, IN_STOCK = range(5)
# The streams of random draws.
LIFETIMES, SPARE_LIFETIMES, REPAIRS, VACATIONS = range(4)

SETTINGS = np.dtype(
    [(name, np.int64) for name in ("machines", "spares", "crew", "down", "threshold", "start")]
    + [(name, np.float64) for name in ("age_limit", "full_crew_pace", "joint_pace")]
    + [("warm_spares", np.bool_), ("stop_when_down", np.bool_)],
    align=True,
)
_COUNTS = ("failed", "running", "in_stock", "in_repair", "queue_head", "second_in", "events")
_CLOCKS = ("age_clock", "work_clock", "busy_clock", "vacation_left", "time_left", "elapsed")
STATE = np.dtype(
    [(name, np.int64) for name in (*_COUNTS, "started", "samples")]
    + [(name, np.float64) for name in _CLOCKS]
)
_AREAS = ("queue", "operating", "stock", "busy", "second_in")
_SUMS = ("breakdowns", "waited", "planned", "stoppages", "starts", "wait", "repairs", "downtime")
TOTALS = np.dtype([(name, np.float64) for name in (*_AREAS, *_SUMS)])

_inline = njit(inline="always")
# Unsigned indices spare Numba its test for negative ones, in the hottest loops there are.
_ONE = np.uint64(1)


@_inline
def _set_timer(times: Any, tree: int, machine: int, time: float) -> None:
    node = np.uint64(times.shape[1] // 2 + machine)
    times[tree, node] = time
    while node > _ONE:
        time = min(time, times[tree, node ^ _ONE])
        node >>= _ONE
        times[tree, node] = time


@_inline
def _earliest(times: Any, tree: int) -> int:
    """Return the machine whose timer is at the root."""
    node, leaves = _ONE, np.uint64(times.shape[1] // 2)
    while node < leaves:
        node <<= _ONE
        node += np.uint64(times[tree, node + _ONE] < times[tree, node])
    return int(np.int64(node - leaves))


@_inline
def _draw(draws: Any, left: Any, stream: int) -> float:
    left[stream] -= 1
    return draws[stream, left[stream]]


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    settings: Any,
    states: Any,
    all_totals: Any,
    time_in_state: Any,
    times: Any,
    queue: Any,
    failed_at: Any,
    draws: Any,
    left: Any,
    stop_times: Any,
) -> int:
    """Run until time is up or ``stop_times`` is full (return -1), or a stream runs low (return it).

    All that changes lives in the arguments, so the caller can refill the stream and call again.
    """
    shop, now, totals = settings[0], states[0], all_totals[0]
    fleet, has_age_limit = len(queue), shop.age_limit < NEVER

    def put_to_work(machine: int) -> None:
        """Send a good machine into service or, if every position is filled, into stock."""
        if now.running < shop.machines:
            now.running += 1
            lifetime = _draw(draws, left, LIFETIMES)
            _set_timer(times, BREAKDOWNS, machine, now.age_clock + lifetime)
            if has_age_limit:
                _set_timer(times, IN_SERVICE, machine, now.age_clock)
        else:
            now.in_stock += 1
            _set_timer(times, IN_STOCK, machine, now.age_clock)
            if shop.warm_spares:
                lifetime = _draw(draws, left, SPARE_LIFETIMES)
                _set_timer(times, SPARE_BREAKDOWNS, machine, now.age_clock + lifetime)

    def take_from_stock(machine: int) -> None:
        now.in_stock -= 1
        _set_timer(times, IN_STOCK, machine, NEVER)
        if shop.warm_spares:
            _set_timer(times, SPARE_BREAKDOWNS, machine, NEVER)

    def take_from_service(machine: int) -> None:
        now.running -= 1
        _set_timer(times, BREAKDOWNS, machine, NEVER)
        if has_age_limit:
            _set_timer(times, IN_SERVICE, machine, NEVER)
        if now.in_stock:
            spare = _earliest(times, IN_STOCK)
            take_from_stock(spare)
            put_to_work(spare)

    def join_queue(machine: int) -> None:
        place = now.queue_head + now.failed - now.in_repair
        queue[place - fleet if place >= fleet else place] = machine
        failed_at[machine] = now.busy_clock
        now.failed += 1
        now.events += 1
        if now.failed == shop.threshold:
            now.vacation_left = _draw(draws, left, VACATIONS)
        if now.failed == shop.down:
            totals.stoppages += 1

    def start_repair() -> None:
        machine = queue[now.queue_head]
        now.queue_head = now.queue_head + 1 if now.queue_head + 1 < fleet else 0
        now.in_repair += 1
        totals.starts += 1
        totals.wait += now.busy_clock - failed_at[machine]
        work = _draw(draws, left, REPAIRS)
        _set_timer(times, REPAIR_ENDS, machine, now.work_clock + work)

    def finish_repair(machine: int) -> None:
        _set_timer(times, REPAIR_ENDS, machine, NEVER)
        now.in_repair -= 1
        now.failed -= 1
        now.events += 1
        totals.repairs += 1
        totals.downtime += now.busy_clock - failed_at[machine]
        if now.failed < shop.threshold:
            now.second_in, now.vacation_left = 0, NEVER
        if now.failed == 0:
            # Restarting these keeps short repairs exact, however long the run.
            now.work_clock = now.busy_clock = 0.0
        put_to_work(machine)

    while True:
        for stream in range(4):
            if left[stream] < (2 if now.started else fleet + 2):
                return stream
        if not now.started:
            times[:] = NEVER
            now.failed = now.running = now.in_stock = now.in_repair = now.second_in = 0
            now.age_clock = now.work_clock = now.busy_clock = now.elapsed = 0.0
            now.started, now.vacation_left = 1, NEVER
            for machine in range(fleet):
                if machine < shop.start:
                    join_queue(machine)
                else:
                    put_to_work(machine)
            continue
        if now.in_repair < min(now.failed, shop.crew + now.second_in):
            start_repair()
            continue

        up = now.failed < shop.down
        if shop.stop_when_down and not up:
            stop_times[now.samples] = now.elapsed
            now.samples += 1
            now.started = 0
            if now.samples == len(stop_times):
                return -1
            continue

        # How long until each thing that could happen next?
        if now.second_in:
            pace = shop.joint_pace / now.in_repair
        else:
            pace = shop.full_crew_pace if now.failed >= shop.crew else 1.0
        to_repair = (times[REPAIR_ENDS, 1] - now.work_clock) / pace
        to_breakdown = times[BREAKDOWNS, 1] - now.age_clock if up else NEVER
        to_spare_breakdown = times[SPARE_BREAKDOWNS, 1] - now.age_clock
        to_age_limit = NEVER
        if has_age_limit and up and now.in_repair < shop.crew:
            to_age_limit = times[IN_SERVICE, 1] + shop.age_limit - now.age_clock
        soonest = min(to_repair, to_breakdown, to_spare_breakdown, to_age_limit, now.vacation_left)

        step = max(min(soonest, now.time_left), 0.0)
        time_in_state[now.failed] += step
        totals.queue += step * (now.failed - now.in_repair)
        totals.stock += step * now.in_stock
        totals.busy += step * (2 if now.second_in else now.in_repair)
        totals.second_in += step * now.second_in
        if up:
            totals.operating += step * now.running
            now.age_clock += step
        if now.failed:
            now.work_clock += step * pace
            now.busy_clock += step
        now.vacation_left -= step
        now.elapsed += step
        if soonest >= now.time_left:
            return -1
        now.time_left -= step

        # In a tie a repair ends first, and a machine breaks down before it can be taken out.
        if to_repair <= step:
            finish_repair(_earliest(times, REPAIR_ENDS))
        elif min(to_breakdown, to_spare_breakdown) <= step:
            totals.breakdowns += 1
            totals.waited += now.in_repair >= shop.crew + now.second_in
            if to_breakdown <= step:
                machine = _earliest(times, BREAKDOWNS)
                take_from_service(machine)
            else:
                machine = _earliest(times, SPARE_BREAKDOWNS)
                take_from_stock(machine)
            join_queue(machine)
        elif to_age_limit <= step:
            totals.planned += 1
            machine = _earliest(times, IN_SERVICE)
            take_from_service(machine)
            join_queue(machine)
        else:
            now.second_in, now.vacation_left = 1, NEVER
