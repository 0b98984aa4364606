"""The concise notation for a value and its error."""

import math
from typing import Any


def concise(value: Any, error: Any) -> str:
    """Such as ``0.84147(14)`` or ``3.142(56)e-06``: two digits of the error, under the value's last two."""
    if isinstance(value, complex):
        sign = "-" if value.imag < 0 else "+"
        return f"{concise(value.real, error.real)} {sign} {concise(abs(value.imag), error.imag)}j"
    value, error = float(value), float(error)
    if error == 0 and math.isfinite(value):
        digits, marker, power = repr(value).partition("e")
        return f"{digits}(0){marker}{power}"
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value!r} ± {error:.2g}"
    from decimal import Context, Decimal

    mantissa, power = f"{error:.1e}".split("e")
    last = int(power) - 1  # the power of ten of the last digit shown
    exact = Context(prec=1000)
    rounded = exact.quantize(Decimal(value), Decimal(1).scaleb(last))
    first = max(rounded.adjusted(), last + 1)
    bracket = f"({mantissa.replace('.', '')})"
    if last <= 0 and -4 <= first < 7:
        return f"{rounded:f}{bracket}"
    return f"{exact.scaleb(rounded, -first):f}{bracket}e{first:+03d}"
