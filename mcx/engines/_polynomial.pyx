"""Skipping ahead in a recurrence that is linear over GF(2).

If T is the step and p its characteristic polynomial, then T^n = (x^n mod p)(T): the state n steps on is the
exclusive-or of some of the next deg p states (Haramoto, Matsumoto, Nishimura, Panneton and L'Ecuyer, 2008).
"""


cdef bytes square(bytes polynomial, exponents):
    """Square modulo the polynomial with these exponents, highest first. A coefficient takes a byte."""
    cdef Py_ssize_t degree = exponents[0], gap = degree - exponents[1], top = 2 * degree, start, shift, i
    cdef bytearray product = bytearray(top)
    cdef unsigned char *terms = product
    product[::2] = bytearray(polynomial)
    while top > degree:
        # No term of this stretch folds back into it, so it can go all at once.
        start = max(top - gap, degree)
        for exponent in exponents[1:]:
            shift = degree - exponent
            for i in range(start, top):
                terms[i - shift] ^= terms[i]
        top = start
    return bytes(product[:degree])


class Jumps:
    """The polynomials x^(2^k) modulo a characteristic polynomial, each computed when first needed."""

    def __init__(self, exponents):
        self._exponents = sorted(exponents, reverse=True)
        self._powers = {0: b"\0\1".ljust(self._exponents[0], b"\0")}

    def factors(self, distance):
        """The polynomials, a byte to a coefficient, that together move the state by `distance`."""
        for k in range(len(self._powers), distance.bit_length()):
            self._powers[k] = square(self._powers[k - 1], self._exponents)
        return [self._powers[k] for k in range(distance.bit_length()) if distance >> k & 1]
