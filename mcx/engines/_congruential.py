"""Skipping ahead in a linear congruential recurrence."""


def leap(a: int, c: int, m: int, steps: int) -> tuple[int, int]:
    """The multiplier and increment that make `steps` steps of x -> (a x + c) mod m in one."""
    if a == 1:
        return 1, c * steps % m
    power = pow(a, steps, m * (a - 1))  # the wider modulus keeps the geometric sum's division exact
    return power % m, (power - 1) // (a - 1) * c % m
