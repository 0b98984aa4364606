"""The spectral test (Coveyou and MacPherson 1967; Knuth 1997, section 3.3.4).

An LCG's successive d-tuples lie on parallel planes, 1 / |h| apart, for each integer vector h with

    h[0] + h[1] a + ... + h[d - 1] a^(d - 1) = 0 mod m

Those vectors form the dual lattice, and the test finds its shortest. `_recurrences` has the dual lattice of a generator
that depends on several past values.
"""

import bisect
import math
from typing import NamedTuple

from mcx._arguments import count
from mcx.engines import MRG32k3a
from mcx.engines.classic import LCG, Compound, _lcg_math
from mcx.quality._lattice import Basis, dot, shortest_vector
from mcx.quality._periods import lcg_parameters
from mcx.quality._recurrences import dual_lattice, recurrence_of

# Hermite's constant gamma_d to the power d, for each d up to 8. Beyond that it is not known in general. A lattice of
# determinant m has a vector no longer than sqrt(gamma_d) m^(1/d).
HERMITE_POWERS = {2: 4 / 3, 3: 2, 4: 4, 5: 8, 6: 64 / 3, 7: 64, 8: 256}
MAX_DIMENSIONS = max(HERMITE_POWERS)


class Spectrum(NamedTuple):
    """The family of parallel planes, through all the points, that are furthest apart.

    Attributes
    ----------
    vector : tuple of int
        Its product with any d successive uniforms is the same, modulo 1.
    spacing : float
        Between the planes.
    planes : int
        How many cross the unit cube. One that only clips a corner may hold no point.
    merit : float
        The least spacing that any generator of this modulus and order could have, over this one. Above 0.6 is good.
    """

    vector: tuple[int, ...]
    spacing: float
    planes: int
    merit: float


class _Planes(NamedTuple):
    """Every family of planes through a generator's points."""

    dual_basis: Basis
    determinant: int
    point: list[int]  # d successive states
    m: int


def spectral_test(a: int | LCG | Compound | MRG32k3a, m: int | None = None, d: int = 3) -> Spectrum:
    """Find the widest gaps between a congruential generator's points, exactly (Coveyou and MacPherson 1967).

    Parameters
    ----------
    a : int, LCG, Compound or MRG32k3a
        The multiplier, or an engine. An engine is taken from its present state, and the modulus that counts is m over
        any factor that all its steps share with m. That is m / 4 if it is multiplicative, m is a power of two and a is
        5 modulo 8. For `MRG32k3a`, it is the test of the one recurrence that its two components nearly equal:
        their uniforms differ by under 5.3e-6 (L'Ecuyer 1996).
    m : int
        Unless an engine is given.
    d : int, optional
        From 2 to 8, and above the number of multipliers: with no more dimensions than that, every point can occur.

    Returns
    -------
    Spectrum

    Examples
    --------
    >>> randu = mcx.quality.spectral_test(65539, 2**31, d=3)
    >>> randu.vector, randu.planes
    ((9, -6, 1), 15)
    >>> fibonacci = mcx.engines.classic.Compound(1, multipliers=(1, 1))
    >>> mcx.quality.spectral_test(fibonacci, d=3).vector
    (1, 1, -1)
    """
    d = count("d", d, 2, MAX_DIMENSIONS)
    planes = _recurrence_planes(a, m, d) if isinstance(a, Compound | MRG32k3a) else _lcg_planes(a, m, d)
    return _widest(planes, d)


def _lcg_planes(a: int | LCG, m: int | None, d: int) -> _Planes:
    if m is None and not isinstance(a, LCG):
        raise TypeError(f"give an LCG, a Compound or an MRG32k3a, or a multiplier with m; not just {a!r}")
    start = a.state["state"]["x"] if isinstance(a, LCG) else None
    a, c, m = lcg_parameters(a, 0, m)
    point = [0] * d  # with no engine, the lattice is the one through the origin
    modulus = m
    if start is not None:
        point = [_lcg_math.advanced(start, a, c, m, k) for k in range(d)]
        modulus //= math.gcd(point[1] - point[0], m)  # each step is a times the one before, so all share this factor
    return _Planes(_dual_basis(a, modulus, d), modulus, point, m)


def _recurrence_planes(engine: Compound | MRG32k3a, m: int | None, d: int) -> _Planes:
    if m is not None:
        raise TypeError(f"m is {m}, but an engine has its own modulus; give the dimension by name, as d=")
    recurrence = recurrence_of(engine)
    order = len(recurrence.multipliers)
    if order >= MAX_DIMENSIONS:
        raise ValueError(f"the spectral test takes up to {MAX_DIMENSIONS - 1} multipliers, but the engine has {order}")
    if d <= order:
        raise ValueError(f"d is {d}, but must be above the engine's order, {order}: its planes begin at d={order + 1}")
    return _Planes(*dual_lattice(recurrence, d), recurrence.terms(d), recurrence.m)


def _widest(families: _Planes, d: int) -> Spectrum:
    """Return the family whose planes are furthest apart."""
    vector = shortest_vector(families.dual_basis)
    if next(h for h in vector if h) < 0:  # of h and -h, give the one that starts positive
        vector = [-h for h in vector]
    length = math.sqrt(dot(vector, vector))
    # Over the cube, h . u spans an interval as long as the sum of the |h[k]|. Its ends are integers, and the planes
    # are 1 apart. If those are at the integers too, the two at the ends only touch the cube, unless one is a face.
    planes = sum(abs(h) for h in vector)
    if dot(vector, families.point) % families.m == 0 and d - vector.count(0) > 1:
        planes -= 1
    max_length = HERMITE_POWERS[d] ** (0.5 / d) * families.determinant ** (1 / d)
    return Spectrum(tuple(vector), spacing=1 / length, planes=planes, merit=length / max_length)


def _dual_basis(a: int, m: int, d: int) -> Basis:
    """Return the rows (m, 0, 0, ...), (-a, 1, 0, ...), (-a^2, 0, 1, ...), ..., with the powers reduced modulo m."""
    basis = [[0] * d for _ in range(d)]
    basis[0][0] = m
    for k in range(1, d):
        basis[k][0] = -pow(a, k, m)
        basis[k][k] = 1
    return basis


def marsaglia_bound(m: int, d: int) -> int:
    """Return the most planes that it can take to hold all of a multiplicative generator's points (Marsaglia 1968).

    Parameters
    ----------
    m : int
        The modulus.
    d : int
        From 2 to 1,000.

    Returns
    -------
    int
        The whole part of ``(d! m) ** (1 / d)``.

    Examples
    --------
    >>> mcx.quality.marsaglia_bound(2**32, 10)
    41
    """
    d = count("d", d, 2, 1000)
    _, _, m = lcg_parameters(1, 0, m)
    volume = math.factorial(d) * m
    # An exact root, by bisection. The largest, for d = 2 and m = 2**64, is 2**32.5.
    return bisect.bisect_right(range(2**34), volume, key=lambda n: n**d) - 1
