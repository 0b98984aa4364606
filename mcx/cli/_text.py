"""Reading numbers from text. Lines that do not fit its layout may come before them and after, but not between."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx.cli._binary import read_raw
from mcx.cli._layout import Layout, layout_of
from mcx.cli._lines import MAX_LINE, blocks_of, quoted, spaced
from mcx.cli._numbers import NOTATIONS, NUMBER
from mcx.cli._reading import Options, Reading
from mcx.cli._streams import stream_of

HEAD_LINES = 1000  # that decide the layout
MAX_OTHER_LINES = 100  # in a header, or in a footer
MAX_OTHER_NUMBERS = 20  # on such a line; one with more is data with a flaw
MAX_OTHER_FIELD = 1000  # characters; and so is one with a longer string
MISSING = re.compile(r"[+-]?(nan|inf(inity)?|n/a|na|null|none|#\S+|[0\uff10]\W\d{4,})", re.IGNORECASE)

DIEHARDER_HEADER = re.compile(r"\s*type: *(\w)\s+count: *\d+\s+numbit: *(\d+)")
DIEHARDER_TYPES = {"x": "hex", "X": "hex", "o": "octal", "b": "bits"}


class _Misfit(NamedTuple):
    """A line that does not fit the layout."""

    number: int
    text: str
    reason: str
    is_data: bool  # with a flaw, and so no header or footer

    def error(self, advice: str = "") -> ValueError:
        return ValueError(f"line {self.number}: {self.reason}{advice}")


def read_text(file: IO[bytes], encoding: str, options: Options) -> Reading:
    """Return the numbers in a text."""
    blocks = blocks_of(file, encoding, is_table=True)
    head, lines = _head(blocks)
    bits = None
    if declared := DIEHARDER_HEADER.match("\n".join(lines[:3])):
        options = options._replace(format=options.format or DIEHARDER_TYPES.get(declared[1], "decimal"))
        bits = int(declared[2]) if declared[1] != "f" and options.format != "bits" else None
        lines = lines[3:] or lines
    layout, rows = layout_of(lines, options)
    notes = _notes(layout, rows, options.column)
    if bits is not None:
        notes.append(f"of {bits} bits, by its header")
    if _blank_numbered_header(head, lines):
        notes.append("after a header that numbers the columns")
    parts = (part for block in chain(head, blocks) for part in _parts(*block, layout))
    arrays = _between_header_and_footer(parts, notes)
    kind = "text" if encoding == "utf-8" else f"{encoding.upper()} text"
    if layout.notation == "bytes" and bits is None:
        raw = read_raw(stream_of(array.tobytes() for array in arrays), options._replace(format=None), "uint8")
        return raw._replace(description=f"{kind}: {'; '.join(notes)}; {raw.description}")

    skip = options.skip or 0
    values = _gather(arrays, skip + options.n)[skip:]
    columns = tuple(k + 1 for k in layout.kept or range(len(rows[0])))
    lengths = {len(field.removeprefix("0b")) for row in rows[len(rows) // 2 : -1] for field in row}
    is_strings = layout.notation in ("bits", "digits")
    digits = lengths.pop() if is_strings and len(lengths) == 1 else 0
    return Reading(values, f"{kind}: {'; '.join(notes)}", layout.notation, bits, () if is_strings else columns, digits)


def _head(blocks: Iterator[tuple[int, str]]) -> tuple[list[tuple[int, str]], list[str]]:
    """Return the first blocks, and the first lines that are not blank."""
    head = []
    lines: list[str] = []
    for block in blocks:
        head.append(block)
        filled = (line for line in block[1].split("\n") if line and spaced(line, "separator").strip())
        lines += islice(filled, HEAD_LINES - len(lines))
        if len(lines) == HEAD_LINES or sum(map(len, lines)) >= MAX_LINE // 2:
            break
    if not lines:
        raise ValueError("it holds no numbers")
    return head, lines


def _notes(layout: Layout, rows: list[list[str]], column: int | None) -> list[str]:
    notes = [NOTATIONS[layout.notation][0] + " with decimal commas" * (layout.comma == "decimal")]
    if column:
        notes.append(f"column {column}")
    if layout.counters:
        notes.append("without the row numbers or times")
    if layout.labels:
        notes.append("without the labels")
    if len(rows[0]) > 1:
        notes.append("row by row")
    return notes


def _blank_numbered_header(head: list[tuple[int, str]], lines: list[str]) -> bool:
    """Blank the line 0, 1, 2, ... that pandas writes over columns that have no names. Return whether there was one."""
    rows = [spaced(line, "separator").split() for line in lines]
    k = next((k for k, row in enumerate(rows[:-1]) if all(map(NUMBER.fullmatch, row))), None)
    if k is None or rows[k] != [str(j) for j in range(len(rows[k]))]:
        return False
    # A short one is a row of values if it has their width, and if they take the value 0 too.
    width = len(rows[k])
    if width <= 2 and len(rows[k + 1]) == width and any("0" in row for row in rows[k + 1 :]):
        return False
    number, text = head[0]
    head[0] = (number, f"\n{text}".replace(f"\n{lines[k]}\n", "\n\n", 1)[1:])
    return True


def _parts(number: int, text: str, layout: Layout) -> Iterator[NDArray[Any] | _Misfit]:
    """Return the values of a block, and in their places the lines that do not fit.

    NumPy parses a whole block at once. Only if that fails is it halved, to find the lines at fault.
    """
    try:
        yield NOTATIONS[layout.notation][1](layout.fields(text))
    except ValueError as error:
        lines = text.removesuffix("\n").split("\n")
        half = len(lines) // 2
        if half == 0:
            yield _Misfit(number, lines[0], str(error), _is_data(lines[0], layout))
        else:
            yield from _parts(number, "\n".join(lines[:half]), layout)
            yield from _parts(number + half, "\n".join(lines[half:]), layout)


def _is_data(line: str, layout: Layout) -> bool:
    """Return whether a line that does not fit is a row with a missing value, or is too long for a header or footer."""
    fields = spaced(line, "separator").split()
    numbers = sum(bool(NUMBER.fullmatch(field)) and not field[0].isalpha() for field in fields)
    is_row = len(fields) - numbers <= 1 + layout.labels and any(map(MISSING.fullmatch, fields))
    return is_row or numbers > MAX_OTHER_NUMBERS or any(len(field) > MAX_OTHER_FIELD for field in fields)


def _between_header_and_footer(parts: Iterator[NDArray[Any] | _Misfit], notes: list[str]) -> Iterator[NDArray[Any]]:
    """Return the values, adding a note on any header and footer. Raise at a line that is neither and does not fit."""
    parts = (part for part in parts if isinstance(part, _Misfit) or part.size)
    header, values = _misfits(parts)
    if header and values is None:
        raise header[-1].error("; no line before it fits either. If a table has other columns, pick one with --column")
    if header and header[-1].is_data:
        raise header[-1].error()
    if header:
        notes.append(f"after a header that ends on line {header[-1].number}, {quoted(header[-1].text)}")
    while values is not None:
        yield values
        footer, values = _misfits(parts)
        if footer and (values is not None or len(footer) > MAX_OTHER_LINES or footer[0].is_data):
            raise footer[0].error()
        if footer:
            notes.append(f"before a footer that starts on line {footer[0].number}, {quoted(footer[0].text)}")


def _misfits(parts: Iterator[NDArray[Any] | _Misfit]) -> tuple[list[_Misfit], NDArray[Any] | None]:
    """Return the next lines that do not fit, and the values after them, if those come soon enough."""
    misfits: list[_Misfit] = []
    for part in islice(parts, MAX_OTHER_LINES + 1):
        if not isinstance(part, _Misfit):
            return misfits, part
        misfits.append(part)
    return misfits, None


def _gather(arrays: Iterator[NDArray[Any]], limit: int) -> NDArray[Any]:
    """Return the first `limit` values."""
    taken = []
    size = 0
    for array in arrays:
        taken.append(array[: limit - size])
        size += len(array)
        if size >= limit:
            break
    if not taken:
        raise ValueError("it holds no numbers")
    if all(array.dtype != np.uint64 for array in taken):
        return np.concatenate(taken)
    if any(array.min() < 0 for array in taken):
        raise ValueError("the integers do not fit in 64 bits")
    return np.concatenate(taken, dtype=np.uint64, casting="unsafe")  # left to itself, NumPy would make them doubles
