"""The benchmark's shops, written for each peer as its own tutorial would write them."""

import math
import random
from collections.abc import Iterator

import ciw
import line_solver as line
import simpy

MACHINES, REPAIRMEN = 60, 10
SHAPE, SCALE = 2, 2 / math.gamma(1.5)  # Weibull lifetimes of mean 2
SIGMA = math.sqrt(math.log(2))  # lognormal repairs of mean 0.5 and cv 1
LOG_MEDIAN = math.log(0.5) - SIGMA**2 / 2


def run_simpy(horizon: float, seed: int) -> tuple[int, float]:
    """Return the failures and repairs simulated, and the mean number failed."""
    draws, clock = random.Random(seed), simpy.Environment()
    crew = simpy.Resource(clock, REPAIRMEN)
    events, downtime = 0, 0.0

    def machine() -> Iterator[simpy.Event]:
        nonlocal events, downtime
        while True:
            yield clock.timeout(draws.weibullvariate(SCALE, SHAPE))
            failed_at = clock.now
            with crew.request() as turn:
                yield turn
                yield clock.timeout(draws.lognormvariate(LOG_MEDIAN, SIGMA))
            events += 2
            downtime += clock.now - failed_at

    for _ in range(MACHINES):
        clock.process(machine())
    clock.run(until=horizon)
    return events, downtime / horizon


def run_ciw(horizon: float, seed: int) -> tuple[int, float]:
    """Do the same with a closed network of two nodes, which one batch fills at time 0."""
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([0.0, math.inf]), None],
        batching_distributions=[ciw.dists.Deterministic(MACHINES), ciw.dists.Deterministic(1)],
        service_distributions=[
            ciw.dists.Weibull(scale=SCALE, shape=SHAPE),
            ciw.dists.Lognormal(mean=LOG_MEDIAN, sd=SIGMA),
        ],
        routing=[[0.0, 1.0], [1.0, 0.0]],
        number_of_servers=[math.inf, REPAIRMEN],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(horizon)
    records = simulation.get_all_records()
    downtime = sum(r.exit_date - r.arrival_date for r in records if r.node == 2)
    return len(records), downtime / horizon


def solve_line(machines: int, repairmen: int, solver: str) -> float:
    """Return the mean number failed, for failure rate 0.5 and repair rate 2."""
    line.GlobalConstants.set_verbose(line.VerboseLevel.SILENT)
    model = line.Network("shop")
    running = line.Delay(model, "running")
    repair = line.Queue(model, "repair", line.SchedStrategy.FCFS)
    repair.set_number_of_servers(repairmen)
    fleet = line.ClosedClass(model, "machines", machines, running)
    running.set_service(fleet, line.Exp(0.5))
    repair.set_service(fleet, line.Exp(2.0))
    model.link(line.Network.serial_routing(running, repair))
    solution = getattr(line, solver)(model, method="exact", lang="python")
    return float(solution.getAvgQLen()[1, 0])
