"""Parameters, seeds and jumps of linear congruential recurrences."""

import math
from typing import Any

from mcx._arguments import integer
from mcx.engines._congruential import leap


def modulus(m: Any) -> int:
    number = integer("m", m)
    if not 2 <= number <= 2**64:
        raise ValueError(f"m must be from 2 to 2**64, but is {number}")
    return number


def checked(a: Any, c: Any, m: Any) -> tuple[int, int, int]:
    m = modulus(m)
    a, c = integer("a", a, m), integer("c", c, m)
    if a == 0 or (a, c) == (1, 0):
        raise ValueError(f"a={a} and c={c} make a sequence that never changes")
    return a, c, m


def live(x: int, a: int, c: int, m: int) -> int:
    if (a * x + c) % m == x:
        raise ValueError(f"the state {x} would never change, as zero does in a multiplicative generator")
    return x


def big_numbers(seed_seq: Any, count: int) -> list[int]:
    """Of 128 bits, so that a remainder is uniform."""
    words = seed_seq.generate_state(2 * count, "uint64").tolist()
    return [high << 64 | low for high, low in zip(words[::2], words[1::2], strict=True)]


def start(number: int, a: int, c: int, m: int) -> int:
    """The next state from `number` on that is on one of the longest cycles, if the generator is multiplicative."""
    x = number % m
    while (a * x + c) % m == x or (c == 0 and math.gcd(x, m) > 1):
        x = (x + 1) % m
    return x


def advanced(x: int, a: int, c: int, m: int, steps: int) -> int:
    if steps < 0:
        if math.gcd(a, m) > 1:
            raise ValueError(f"this generator cannot go back, since a={a} shares a factor with m={m}")
        a, c, steps = pow(a, -1, m), -pow(a, -1, m) * c % m, -steps
    times, plus = leap(a, c, m, steps)
    return (times * x + plus) % m


def golden_share(n: int) -> int:
    """The whole part of n (sqrt(5) - 1) / 2."""
    return (math.isqrt(5 * n * n) - n) // 2
