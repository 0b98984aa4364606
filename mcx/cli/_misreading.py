"""Judging a file, with one check that it was not misread before it is said to fail.

A misreading leaves a mark on the values, and each mark points to options that would undo it. The file is read again
with those. If it then passes, the user is asked which reading is right; if not, the failure stands. Both are needed:
a bad generator can bear a mark, as RANDU's constant bits show, and it can pass a reading for which there is no reason.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx.cli._binary import raw_type, zero_low_bits
from mcx.cli._columns import MANY_ROWS
from mcx.cli._lines import text_encoding
from mcx.cli._reading import RAW_FORMATS, Options, Reading
from mcx.cli._streams import CHUNK_SIZE
from mcx.quality import Report, battery
from mcx.quality._arrays import MIN_N
from mcx.quality._battery import MAX_BITS

MAX_READINGS = 8  # after the first; each costs a run of the battery
MIN_PADDING = 4  # low bits that are always 0, as for 12 in 16. Fewer are a generator's flaw
# With more stray values than these at its ends, a generator drifts or sticks.
MAX_HEADER_SHARE = 0.05
MAX_TRAILER = 100
MIN_DEVIATIONS = 6  # standard errors, by which a column's mean stands out; by chance, once in 500 million

Reader = Callable[[Options], Reading]


class Mark(NamedTuple):
    """A sign of a misreading, and the options that would undo it."""

    sign: str
    options: Options


def judge(read: Reader, options: Options) -> tuple[Reading, Report, list[str]]:
    """Return a file's reading, its report, and the marks that do not explain a failure. Raise if one does."""
    reading = read(options)
    outcome = _outcome(reading, options)
    marks = [] if _passed(outcome) else list(_marks(reading, options))
    signs = list(dict.fromkeys(mark.sign for mark in marks))
    for _ in range(MAX_READINGS):
        if not marks:
            break
        sign, other = marks.pop(0)
        try:
            again = read(other)
        except ValueError:
            continue
        if verdict := _grounds_to_ask(outcome, again, other):
            raise ValueError(
                f"it seems to be misread: {sign}. It {verdict} {_changes(options, other)}; pass the options that say "
                f"how it was written. It was read as {reading.description}"
            )
        marks += [Mark(f"{sign}, and {mark.sign}", mark.options) for mark in _marks(again, other)]
    if isinstance(outcome, ValueError):
        raise outcome
    return reading, outcome, signs


def _grounds_to_ask(first: Report | ValueError, again: Reading, options: Options) -> str | None:
    """Return how a second reading fares, if that leaves the first outcome in doubt."""
    if len(again.values) < MIN_N:
        return "has too few values" if isinstance(first, Report) else None
    second = _outcome(again, options)
    if _passed(second):
        return "passes"
    return "can be tested" if isinstance(first, ValueError) and isinstance(second, Report) else None


def _outcome(reading: Reading, options: Options) -> Report | ValueError:
    """Return the battery's report on up to n values, or on the words that it makes of them; or why there is none."""
    values = reading.values
    size = len(values)
    if size < MIN_N:
        return ValueError(f"read as {reading.description}, it has {size:,} values; the battery needs {MIN_N:,}")
    if size > options.n and values[: options.n].max() < np.iinfo(values.dtype).max // 2:  # these make no words
        values = values[: options.n]
    if options.bits and values.dtype.kind in "iu":  # the bits may stand at the top of a wider word
        spare = _bit_length(values) - options.bits
        if 0 < spare <= zero_low_bits(values):
            values = values >> spare
    try:
        return battery(values, options.n if size >= options.n else None, bits=options.bits or reading.bits)
    except ValueError as error:
        return error


def _passed(outcome: Report | ValueError) -> bool:
    return isinstance(outcome, Report) and outcome.passed


def _changes(options: Options, other: Options) -> str:
    """Return the flags that turn some options into others, as in "with --bits 31"."""
    changed = {name: new for name, old, new in zip(Options._fields, options, other, strict=True) if new != old}
    flags = [f"{'-n' if name == 'n' else '--' + name} {new}" for name, new in changed.items() if new is not None]
    dropped = [f"without --{name}" for name, new in changed.items() if new is None]
    return " and ".join(dropped + [f"with {' '.join(flags)}"] * bool(flags))


def _marks(reading: Reading, options: Options) -> Iterator[Mark]:
    """Return the marks that the values bear. None overrules an option that is given, unless the file is text."""
    if len(reading.values) >= MANY_ROWS:
        for find in (_text_as_raw, _shifted_floats, _unlike_columns, _stray_ends, _unused_bits, _padded_integers):
            with np.errstate(all="ignore"):  # misread floats may be anything
                marks = list(find(reading, options))
            yield from marks


def _text_as_raw(reading: Reading, options: Options) -> Iterator[Mark]:
    if options.format in RAW_FORMATS and text_encoding(reading.values[:CHUNK_SIZE].tobytes()):
        yield Mark("it looks like text", options._replace(format=None))


def _shifted_floats(reading: Reading, options: Options) -> Iterator[Mark]:
    """Find floats after a header whose length is not a multiple of theirs, or which is too long to see past."""
    if reading.format not in RAW_FORMATS or options.skip is not None:
        return
    octets = reading.values.tobytes()
    for shift in range(8):
        dtype = raw_type(octets[shift:][len(octets) // 32 * 8 :][:CHUNK_SIZE])
        if dtype is not None and dtype.kind == "f" and options.format in (None, dtype.name):
            start, stop = _body(np.frombuffer(octets, dtype, (len(octets) - shift) // dtype.itemsize, shift))
            if shift or dtype != reading.values.dtype:
                changed = options._replace(format=dtype.name, skip=shift + start * dtype.itemsize)
                yield Mark("it looks like floats after a header", _ending(changed, start, stop))
            return


def _stray_ends(reading: Reading, options: Options) -> Iterator[Mark]:
    """Find a header, a count, a total or a row of column numbers, which was read as values."""
    start, stop = _body(reading.values)
    if options.skip is not None:
        start = 0
    if start or stop is not None:
        is_raw = reading.format in RAW_FORMATS
        changed = options._replace(skip=start * (reading.values.itemsize if is_raw else 1) or options.skip)
        ends = " and ".join(["first"] * bool(start) + ["last"] * (stop is not None))
        kind = "it looks like floats, but " * (is_raw and reading.values.dtype.kind == "f")
        sign = f"{kind}its {ends} values are unlike the rest, as a header or a total would be"
        yield Mark(sign, _ending(changed, start, stop))


def _body(values: NDArray[Any]) -> tuple[int, int | None]:
    """Return where values like the middle ones start, and where they stop if that is before the end."""
    x = values.astype(np.float64)
    counted = int(np.argmax(np.diff(x) != 1)) + 1
    first = counted if counted >= MANY_ROWS else 0  # row numbers, in a table that was saved on its side
    quarter = (len(x) - first) // 4
    middle = x[first + quarter : len(x) - quarter]
    margin = np.ptp(middle) / 100  # for the ends of the range that the middle has missed
    is_stray = ~((x >= middle.min() - margin) & (x <= middle.max() + margin))
    if values.dtype.kind == "f" and middle.min() > 0:
        is_stray |= x < 2.0**-MAX_BITS  # a header's zeros and small integers
    before = np.flatnonzero(is_stray[: first + quarter])
    after = np.flatnonzero(is_stray[len(x) - quarter :])
    start = max(first, int(before.max(initial=-1)) + 1)
    stop = len(x) - quarter + int(after[0]) if after.size else len(x)
    if start - first > MAX_HEADER_SHARE * len(x) or len(x) - stop > MAX_TRAILER:
        return 0, None
    return start, stop if after.size else None


def _ending(options: Options, start: int, stop: int | None) -> Options:
    return options if stop is None else options._replace(n=stop - start)


def _differ_by_place(values: NDArray[Any], width: int) -> bool:
    """Return whether the columns of values in rows of this width differ in their mean or their spread."""
    if width < 2 or len(values) < MANY_ROWS * width:
        return False
    table = values[: len(values) // width * width].reshape(-1, width).astype(np.float64)
    spread = table.std()
    is_apart = np.abs(table.mean(axis=0) - table.mean()) > MIN_DEVIATIONS * spread / np.sqrt(len(table))
    return bool(np.any(is_apart | (table.std(axis=0) < spread / 2)))


def _unlike_columns(reading: Reading, options: Options) -> Iterator[Mark]:
    """Find a column of something else, such as a channel's number or a temperature."""
    width = len(reading.columns)
    if options.column is None and _differ_by_place(reading.values, width):
        may_be_one = width == 2 and reading.format == "integers" and options.comma is None
        sign = "its columns are not alike" + " (if 3,14 is one number, pass --comma decimal)" * may_be_one
        # The values are likeliest to be in the column with most different ones.
        for k in sorted(range(width), key=lambda k: -len(np.unique(reading.values[k::width][:MIN_N]))):
            yield Mark(sign, options._replace(column=reading.columns[k]))


def _bit_length(integers: NDArray[Any]) -> int:
    """Return the bits that the integers need, in two's complement if any is negative."""
    least = int(integers.min())
    return max(int(integers.max()), ~least).bit_length() + (least < 0)


def _unused_bits(reading: Reading, options: Options) -> Iterator[Mark]:
    """Find values that are narrower than their words. dieharder writes "numbit: 32" whatever the generator."""
    if options.bits is not None or reading.values.dtype.kind not in "iu":
        return
    used = _bit_length(reading.values)
    low = zero_low_bits(reading.values)
    if low >= MIN_PADDING:
        yield Mark(f"the low {low} bits are always 0", options._replace(bits=used - low))
    elif 0 < used < (reading.bits or 0):
        yield Mark(f"the top bits are always 0, which leaves {used} of {reading.bits}", options._replace(bits=used))


def _padded_integers(reading: Reading, options: Options) -> Iterator[Mark]:
    """Find strings of digits in which some places differ from the others: they are numbers, or bytes in hexadecimal."""
    if options.format is not None or reading.format not in ("bits", "digits"):
        return
    if reading.values[1::2].any() and not reading.values[::2].any():
        yield Mark("every other digit is 0, as in small bytes", options._replace(format="hex"))
    # Nobody breaks a stream of bits into less than bytes; and the three places of a die's faces are all alike.
    is_marked = 1 < reading.digits < 8 or _differ_by_place(reading.values, reading.digits)
    if reading.format == "bits" and reading.digits <= MAX_BITS and is_marked:
        sign = f"its strings look like integers in base 2, padded to {reading.digits} digits"
        yield Mark(sign, options._replace(format="binary"))
