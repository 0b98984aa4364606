"""Reading raw bytes and .npy arrays."""

import math
import tokenize
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mcx.cli._columns import counts_rows
from mcx.cli._reading import Options, Reading
from mcx.cli._streams import peek, read_up_to
from mcx.quality._arrays import MIN_N

NPY_SIGNATURE = b"\x93NUMPY"
INTEGER_TYPES = [np.dtype(order + kind + size) for order in "<>" for kind in "ui" for size in "4218"]
# float32 comes first, since two such uniforms also make a float64 below 1.
FLOAT_TYPES = [np.dtype(order + kind) for kind in ("f4", "f8") for order in "<>"]
MAX_GAPS = 20  # a sample's range falls short of the true one by so many mean gaps once in 20 million times


def read_raw(file: IO[bytes], options: Options, default: str = "uint32") -> Reading:
    """Return raw values. Their type is `default` unless the options give one, or the bytes show one."""
    read_up_to(file, options.skip or 0)
    head, file = peek(file)
    shown = raw_type(head)
    if options.format is None:
        dtype = np.dtype(default) if shown is None else shown
    else:
        dtype = shown if shown is not None and shown.name == options.format else np.dtype(options.format)
    values = _read_array(file, dtype, options.n * _values_per_word(dtype))
    if options.format is None and shown is None and len(values) < MIN_N:  # too few words, but perhaps enough bytes
        values = values.view(np.uint8)
    order = "big" if dtype.byteorder == ">" else "little"
    description = "raw bytes" if values.dtype == np.uint8 else f"raw {dtype.name}, {order}-endian"
    return Reading(values, description, values.dtype.name)


def raw_type(head: bytes) -> np.dtype[Any] | None:
    """Return the type that the bytes show, or None if they use every bit, as random words do.

    They are floats if they are uniforms as such. Or else the type is that in which they take the fewest bits: 12 bits
    in 16 take 3/4 of a uint16, but 7/8 of a uint32 and all of a uint8.
    """
    quarter = len(head) // 32 * 8
    middle = head[quarter : 3 * quarter]  # clear of any header or trailer
    if len(set(middle)) < 2:
        return None
    for dtype in FLOAT_TYPES:
        x = np.frombuffer(middle, dtype)
        with np.errstate(invalid="ignore"):
            if np.all((x >= 0) & (x <= 1)) and np.mean(x > 0.01) > 0.75:  # small integers make tiny floats
                return dtype
    shares = {dtype: _shares_used(np.frombuffer(middle, dtype)) for dtype in INTEGER_TYPES}
    best = min(shares, key=shares.__getitem__)
    return best if shares[best][0] < 1 else None


def _shares_used(x: NDArray[Any]) -> tuple[float, float]:
    """Return the share of their type's bits that integers need: without those that are 0 at the low end, and with."""
    levels = (int(x.max()) - int(x.min())) * (1 + MAX_GAPS / len(x))
    width = 8 * x.itemsize
    steps = math.floor(levels / 2 ** zero_low_bits(x))
    return math.log2(steps + 1) / width or 1, math.log2(levels + 1) / width  # a constant shows nothing


def zero_low_bits(x: NDArray[Any]) -> int:
    """Return how many of the lowest bits are 0 in all the integers."""
    used = int(np.bitwise_or.reduce(x))
    return max((used & -used).bit_length() - 1, 0)


def _read_array(file: IO[bytes], dtype: np.dtype[Any], size: int) -> NDArray[Any]:
    octets = read_up_to(file, size * dtype.itemsize)
    return np.frombuffer(octets, dtype, len(octets) // dtype.itemsize)


def _values_per_word(dtype: np.dtype[Any]) -> int:
    """Return how many values the battery may join into one word, as it does those that fill an unsigned type."""
    return max(4 // dtype.itemsize, 1) if dtype.kind == "u" else 1


def read_npy(file: IO[bytes], options: Options) -> Reading:
    """Return an array's values, row by row. `np.load` would read them all, and cannot read a pipe."""
    major, _ = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    try:
        shape, is_by_column, dtype = read_header(file)
    except (tokenize.TokenError, SyntaxError, TypeError):
        raise ValueError("the .npy file's header is damaged") from None
    if dtype.kind not in "biuf":
        raise ValueError(f"the .npy array must hold integers or uniforms, not {dtype}")
    size = math.prod(shape)
    width = shape[1] if len(shape) == 2 and size else 1
    skip = options.skip or 0
    limit = skip + options.n * _values_per_word(dtype)
    wanted = size if is_by_column else min(size, limit * width)  # enough even if only one column is kept
    values = _read_array(file, dtype, wanted)
    if len(values) < wanted:
        raise ValueError(f"the .npy file is cut short: it has {len(values):,} of its {size:,} values")
    table = (values.reshape(shape, order="F") if is_by_column else values).reshape(-1, width)

    kept = list(range(width))
    if options.column is None:
        kept = np.flatnonzero(~counts_rows(table[:MIN_N])).tolist() or kept
    elif options.column > width:
        raise ValueError(f"the .npy array has shape {shape}, and so no column {options.column}")
    elif options.column:
        kept = [options.column - 1]
    description = f"a .npy array of {dtype.name} with shape {shape}" + ", row by row" * (len(shape) > 1)
    if len(kept) < width:
        description += f", column {options.column}" if options.column else ", without the row numbers"
    values = table[: limit // len(kept) + 1, kept].ravel()[skip:limit]
    return Reading(values, description, columns=tuple(k + 1 for k in kept))
