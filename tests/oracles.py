"""Slow, plain, many-digit solutions, written from the model and not from the library."""

import mpmath as mp

import machrep_lib as mr


def failure_rate(shop, n):
    good = shop.machines + shop.spares - n
    running = min(good, shop.machines)
    in_stock = (good - running) / mp.mpf(shop.spare_lifetime.mean) if shop.spare_lifetime else 0
    return running / mp.mpf(shop.lifetime.mean) + in_stock


def moves(shop, state, phases):
    """Transitions from (failed, extra): extra is the second repairman, or a repair's phase."""
    n, extra = state
    policy, mu = shop.policy, 1 / mp.mpf(shop.repair.mean)
    if n < shop.down_state:
        yield (n + 1, extra), failure_rate(shop, n)
    if n == 0:
        return
    if isinstance(policy, mr.Vacations):
        if extra:
            yield (n - 1, int(n > policy.threshold)), policy.joint_repair_rate
        else:
            yield (n - 1, 0), mu
            if n >= policy.threshold:
                yield (n, 1), policy.return_rate
    elif phases > 1:
        yield (n, extra + 1) if extra + 1 < phases else (n - 1, 0), phases * mu
    else:
        hurried = isinstance(policy, mr.SpeedUp) and n >= shop.repairmen
        yield (n - 1, 0), min(n, shop.repairmen) * (policy.repair_rate if hurried else mu)


def generator(shop, phases=1):
    states = [(0, 0)]
    for state in states:
        states += [target for target, _ in moves(shop, state, phases) if target not in states]
    states.sort()
    matrix = mp.zeros(len(states))
    for row, state in enumerate(states):
        for target, rate in moves(shop, state, phases):
            matrix[row, states.index(target)] += rate
            matrix[row, row] -= rate
    return states, matrix


def by_level(shop, states, values):
    pairs = list(zip(states, values, strict=True))
    return [float(sum(v for s, v in pairs if s[0] == n)) for n in range(shop.down_state + 1)]


@mp.workdps(1000)
def stationary(shop, phases=1):
    states, matrix = generator(shop, phases)
    matrix[:, 0] = mp.ones(len(states), 1)
    return by_level(shop, states, mp.lu_solve(matrix.T, [1] + [0] * (len(states) - 1)))


@mp.workdps(40)
def transient(shop, time, failed):
    states, matrix = generator(shop)
    return by_level(shop, states, mp.expm(matrix * time)[states.index((failed, 0)), :])


def _while_up(shop, failed, phases):
    states, matrix = generator(shop, phases)
    up = sum(n < shop.down_state for n, _ in states)
    return states.index((failed, 0)), matrix[:up, :up], mp.ones(up, 1)


@mp.workdps(400)
def failure_moments(shop, failed=0, phases=1):
    start, matrix, ones = _while_up(shop, failed, phases)
    means = mp.lu_solve(-matrix, ones)
    second = 2 * mp.lu_solve(-matrix, means)
    return float(means[start]), float(mp.sqrt(second[start] - means[start] ** 2))


@mp.workdps(60)
def failure_sf_and_pdf(shop, time, failed=0, phases=1):
    start, matrix, ones = _while_up(shop, failed, phases)
    survival = mp.expm(matrix * time) * ones
    return float(survival[start]), float(-(matrix * survival)[start])


@mp.workdps(250)
def one_repairman_probabilities(machines, rate, transform, mean_repair):
    """Takács's alternating sum, harmless in 250 digits. No spares, one machine required."""
    moments, product = [], mp.mpf(1)
    for k in range(machines):
        moments.append(mp.binomial(machines - 1, k) / product)
        g = transform((k + 1) * mp.mpf(rate))
        product *= g / (1 - g)
    inverse = [m / mp.binomial(machines - 1, k) for k, m in enumerate(moments)]
    tails = [mp.fsum(moments[k:]) / inverse[k] for k in range(machines)]
    # left[j] is proportional to the chance that a repair ends with j other machines running.
    left = [
        mp.fsum((-1) ** (k - j) * mp.binomial(k, j) * tails[k] for k in range(j, machines))
        for j in range(machines)
    ]
    shares = [left[j] / ((j + 1) * mp.mpf(rate)) for j in reversed(range(machines))]
    total = shares[0] + mp.fsum(left) * mean_repair
    return [float(share / total) for share in [*shares, total - mp.fsum(shares)]]
