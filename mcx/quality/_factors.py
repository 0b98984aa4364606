"""Prime factors of numbers up to 2**64."""

import itertools
import math

WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)  # enough for Miller and Rabin's test to be sure


def _is_prime(n: int) -> bool:
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    return all(
        pow(a, (n - 1) >> twos, n) == 1 or any(pow(a, (n - 1) >> k, n) == n - 1 for k in range(1, twos + 1))
        for a in WITNESSES
    )


def _divisor(n: int) -> int:
    """By Pollard's rho."""
    for c in itertools.count(1):
        slow, fast, common = 2, 2, 1
        while common == 1:
            slow, fast = (slow * slow + c) % n, ((fast * fast + c) ** 2 + c) % n
            common = math.gcd(slow - fast, n)
        if common < n:
            break
    return common


def primes_of(n: int) -> set[int]:
    found = {p for p in WITNESSES if n % p == 0}
    for p in found:
        while n % p == 0:
            n //= p
    if n == 1 or _is_prime(n):
        return found | {n} - {1}
    divisor = _divisor(n)
    return found | primes_of(divisor) | primes_of(n // divisor)
