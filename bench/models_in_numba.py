"""Sequential simulations, as people write them for Numba. `loops` compiles them."""

import math
from typing import Any

import numpy as np

STEPS = 50_000


def outbreak(rng: Any) -> float:
    """An epidemic in 2,000 people, event by event"""
    t = 0.0
    susceptible = 1980
    infected = 20
    while infected:
        infections = 2.0 * susceptible * infected / 2000
        total = infections + infected
        t += rng.exponential(1 / total)
        if rng.random() * total < infections:
            susceptible -= 1
            infected += 1
        else:
            infected -= 1
    return t


def queue(rng: Any) -> float:
    """A queue with gamma service times"""
    wait = 0.0
    total = 0.0
    for _ in range(STEPS):
        wait = max(wait + rng.gamma(3.0, 0.3) - rng.exponential(1.0), 0.0)
        total += wait
    return total


def heston(rng: Any) -> float:
    """A path of Heston's model"""
    dt = 1e-3
    log_price = 0.0
    variance = 0.04
    for _ in range(STEPS):
        first = rng.standard_normal()
        second = -0.7 * first + 0.714 * rng.standard_normal()
        root = math.sqrt(max(variance, 0.0) * dt)
        log_price += root * first - variance * dt / 2
        variance += 2 * (0.04 - variance) * dt + 0.3 * root * second
    return log_price


def voters(rng: Any) -> float:
    """The voter model on a ring"""
    opinions = np.arange(1024) % 2
    for _ in range(STEPS):
        site = rng.integers(0, 1024)
        opinions[site] = opinions[(site + 2 * rng.integers(0, 2) - 1) % 1024]
    return float(opinions.sum())


def tau_leaping(rng: Any) -> float:
    """Predators and prey, by tau-leaping"""
    prey = 100
    predators = 50
    for _ in range(STEPS // 4):
        eaten = min(rng.poisson(2e-4 * prey * predators), prey)
        prey += rng.poisson(0.01 * prey + 0.1) - eaten
        predators += eaten - rng.binomial(predators, 0.02) + 1
    return float(prey + predators)


def random_walk_chain(rng: Any) -> float:
    """A Metropolis chain"""
    x = 0.0
    total = 0.0
    for _ in range(STEPS):
        proposed = x + rng.normal(0, 2.4)
        if rng.random() < math.exp((x * x - proposed * proposed) / 2):
            x = proposed
        total += x
    return total


SIMULATIONS = (outbreak, queue, heston, voters, tau_leaping, random_walk_chain)
