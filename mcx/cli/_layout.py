"""Deciding from the first lines of a text how its numbers are written, and which columns hold them.

Each decision goes by most of the characters, so that a header or a footer has no say.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from mcx.cli._columns import MANY_ROWS, MIN_ROWS, counts_rows
from mcx.cli._lines import cells_of, delimiter_of, quoted, spaced
from mcx.cli._numbers import HEX, NUMBER, REAL, reals
from mcx.cli._reading import ALL_COLUMNS, Options

DATE = re.compile(r"\d\d?\.\d\d?\.\d+")
WITH_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
UNIFORM_OR_WHOLE = re.compile(r"0,\d+|\d+(,0+)?|\d(,\d+)?[eE][+-]?\d+")
WITH_THOUSANDS = re.compile(r"[+-]?\d{1,3}(,\d{3})*")
WITH_SPACED_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}([ '\u00a0\u2009\u202f]\d{3})*|0")
END_OF_PREFIX = re.compile(r"(?:[:=\]]|->) *[-.\d]+[,;\t]")  # as in a logger's "12:00:01 -> 5,6,7"


class Layout(NamedTuple):
    """How to get the values from lines. They are cut into cells at a delimiter, or else at every separator."""

    notation: str = "decimal"
    comma: str = "separator"
    is_by_cell: bool = False
    delimiter: str | None = None
    width: int = 0  # of a row, if that is checked
    kept: tuple[int, ...] = ()  # the columns of values, from 0; or none, if every field is a value
    counters: tuple[int, ...] = ()

    @property
    def labels(self) -> int:
        """How many columns hold no numbers."""
        return max(self.width - len(self.kept) - len(self.counters), 0)

    def rows(self, text: str) -> list[list[str]]:
        """Return the cells of each line that is not blank."""
        if self.is_by_cell:
            return [cells_of(line, self.delimiter) for line in text.split("\n") if line.strip(' \t;|,"')]
        return list(filter(None, map(str.split, spaced(text, self.comma).split("\n"))))

    def fields(self, text: str) -> list[str]:
        """Return the values of some lines, still as text."""
        if not self.kept:
            return spaced(text, self.comma).split()
        rows = self.rows(text)
        # The last row may be short, and then only row numbers that come first can be told from the values.
        may_be_short = self.counters == tuple(range(self.kept[0])) and self.kept[-1] == self.width - 1
        for size in set(map(len, rows)):
            if size <= self.kept[0] or (0 < self.width != size and not (may_be_short and size < self.width)):
                raise ValueError(f"it has {size} column{'s' * (size > 1)}, but needs {self.width or self.kept[0] + 1}")
        if not self.is_by_cell:
            reals([row[k] for k in self.counters for row in rows])  # this sets a row of totals apart
            return [row[k] for row in rows for k in self.kept if k < len(row)]
        cells = [row[k] for row in rows for k in self.kept if k < len(row)]
        if not all(map(str.strip, cells)):
            raise ValueError("it has nothing in the column of values")
        return spaced("\n".join(cells), self.comma).split()


def layout_of(lines: list[str], options: Options) -> tuple[Layout, list[list[str]]]:
    """Return the layout of lines that are not blank, and the fields of values in those that are usual."""
    layout = Layout()
    if options.column:
        delimiter = delimiter_of(lines[len(lines) // 2])
        layout = Layout(is_by_cell=True, delimiter=delimiter, kept=(options.column - 1,))
        lines = ["".join(cells_of(line, delimiter)[options.column - 1 : options.column]) for line in lines]
        if not any(map(str.strip, lines)):
            raise ValueError(f"it has nothing in column {options.column}")
    layout = layout._replace(comma=options.comma or _comma_of(lines, options.format))
    rows = _usual([spaced(line, layout.comma).split() for line in lines])
    if options.column is None and len(rows) >= MIN_ROWS:
        layout, rows = _table(layout, lines, rows)
    fields = list(chain.from_iterable(rows))
    notation = _notation_of(fields, options.format)
    if notation in ("decimal", "integers") and options.column != ALL_COLUMNS:
        _refuse_rounded_integers(fields)
        if not layout.counters:
            _refuse_grouped_digits(lines[len(lines) // 2 :])
    return layout._replace(notation=notation), rows


def _share(is_so: Callable[[str], object], fields: Sequence[str]) -> float:
    """Return the share of the characters that are in such fields."""
    return sum(len(field) for field in fields if is_so(field)) / max(sum(map(len, fields)), 1)


def _usual(rows: list[list[str]]) -> list[list[str]]:
    """Return the rows of the usual width, less a first and a last, which may be a header and a footer."""
    rows = [row for row in rows if any(map(NUMBER.fullmatch, row))] or rows
    sizes: Counter[int] = Counter()
    for row in rows:
        sizes[len(row)] += sum(map(len, row))
    width = sizes.most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    return rows[1:-1] if len(rows) >= MIN_ROWS + 2 else rows


def _comma_of(lines: list[str], form: str | None) -> str:
    """Return what a comma between digits is: "separator" or "decimal"."""
    rows = [(line, spaced(line, None).split()) for line in lines[len(lines) // 2 :]]
    fields = [field for _, row in rows for field in row if not DATE.fullmatch(field)]
    joined = [field for field in fields if "," in field]
    if not joined or form not in (None, "decimal") or _share(lambda field: "." in field, fields) > 0.1:
        return "separator"
    if all(map(UNIFORM_OR_WHOLE.fullmatch, joined)) and not all(re.fullmatch("[01],[01]", each) for each in joined):
        return "decimal"
    line = next(line for line, row in rows if joined[0] in row)
    has_other_separator = re.search(r'[;\t].*\d|"[\d.+-]+,[\d,]+"', line)
    if all(map(WITH_THOUSANDS.fullmatch, joined if has_other_separator else fields)) or (
        has_other_separator and all(map(WITH_DECIMAL_COMMA.fullmatch, joined))
    ):
        raise ValueError(
            f"the comma in {quoted(joined[0])} is ambiguous; "
            "pass --comma separator, --comma decimal or --comma thousands"
        )
    return "separator"


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    """Return the columns that are not labels."""
    columns = dict(enumerate(zip(*rows, strict=True)))
    numeric = [k for k, column in columns.items() if _share(NUMBER.fullmatch, column) > 0.5]
    # Labels such as A and B2 could be hexadecimal. They are not if they all start with a letter, and nothing else is.
    lettered = [k for k in numeric if len(rows) >= MANY_ROWS and all(cell[:1].isalpha() for cell in columns[k])]
    others = [k for k in numeric if k not in lettered]
    return others if others and all(_share(REAL.fullmatch, columns[k]) > 0.9 for k in others) else numeric


def _table(layout: Layout, lines: list[str], rows: list[list[str]]) -> tuple[Layout, list[list[str]]]:
    """Return the layout and the rows, without any columns of labels, row numbers and times."""
    line = lines[len(lines) // 2]
    delimiter = delimiter_of(line)
    table = layout
    cells = rows
    if len(_numeric_columns(rows)) < len(rows[0]) and delimiter and not END_OF_PREFIX.search(line):
        table = layout._replace(is_by_cell=True, delimiter=delimiter)  # a label may have spaces and numbers in it
        cells = _usual([[spaced(cell, layout.comma).strip() for cell in cells_of(each, delimiter)] for each in lines])
    width = len(cells[0])
    numeric = _numeric_columns(cells)
    decimal = [k for k in numeric if _share(REAL.fullmatch, [row[k] for row in cells]) > 0.9]
    numbers = [[reals([row[k]])[0] if REAL.fullmatch(row[k]) else np.nan for k in decimal] for row in cells]
    counters = tuple(compress(decimal, counts_rows(np.array(numbers))))
    if counters and len(counters) == len(numeric):
        has_gap = "" in map(str.strip, cells_of(line, delimiter)) or line.endswith(" ")
        if has_gap or len(numeric) < max(width, len(spaced(lines[0], layout.comma).split())):
            raise ValueError(
                "its only numbers count the rows, so the column of values seems empty; to test those, pass --column"
            )
        counters = counters[:-1]  # a counter is a generator, if a bad one
    kept = tuple(k for k in numeric if k not in counters)
    if len(kept) in (0, width):
        return layout, rows
    return table._replace(width=width, kept=kept, counters=counters), [[row[k] for k in kept] for row in cells]


def _notation_of(fields: list[str], form: str | None) -> str:
    """Return one of the `NOTATIONS`. The format "hex" covers two, and so does "decimal"."""

    def mostly(pattern: str) -> bool:
        return _share(re.compile(pattern).fullmatch, fields) > 0.9

    numbers = [field for field in fields if NUMBER.fullmatch(field) and not field.isalpha()]
    digits = set("".join(numbers))
    # Some of many strings start with 0, if they have that digit. No integer does, unless it is padded.
    are_integers = len(numbers) >= 100 and "0" in digits and not any(re.match(r"(0b)?0\d", x) for x in numbers)
    if form is None:
        if mostly("(0b)?[01]+") and any(len(field) > 1 for field in numbers) and digits <= set("01b"):
            form = "binary" if are_integers else "bits"
        elif mostly(r"\d{21,}|\d\.\d{1000,}") and not are_integers:  # 64 bits take 20 digits
            form = "digits"
        elif mostly(HEX.pattern) and _share(lambda x: HEX.fullmatch(x) and not REAL.fullmatch(x), fields) > 0.1:
            form = "hex"  # of single hexadecimal digits 37% are letters, and of longer numbers more
        elif mostly("(0o)?[0-7]+") and len(set(numbers)) > 8 and digits <= set("01234567o"):
            form = "octal"
    if form == "hex":  # 64 bits take 16 digits
        are_bytes = mostly("(0[xX])?([0-9a-fA-F]{17,}|[0-9a-fA-F]{2})") and not any(len(x) % 2 for x in numbers)
        return "bytes" if are_bytes else "hex"
    if form in (None, "decimal"):
        is_whole = _share(lambda field: REAL.fullmatch(field) and reals([field])[0].is_integer(), numbers) > 0.9
        return "integers" if is_whole else "decimal"
    return str(form)


def _refuse_rounded_integers(fields: list[str]) -> None:
    """Raise if most numbers are like 4.29497E+09, as a spreadsheet shortens them."""
    rounded = [
        field
        for field in fields
        if re.fullmatch(r"[+-]?\d\.?\d*[eE]\+?\d{1,3}", field) and int(Decimal(field).as_tuple().exponent) > 0
    ]
    if len(rounded) > len(fields) / 2:  # R writes just a few so, as 1e+05
        raise ValueError(f"{quoted(rounded[0])} has lost its last digits; save the integers in full")


def _refuse_grouped_digits(lines: list[str]) -> None:
    """Raise if each cell is one number, such as 1 234 056, whose groups would be read as several."""
    cells = [cell.strip(' "') for line in lines for cell in re.split("[,;|\t]", line) if cell.strip()]
    if all(map(WITH_SPACED_THOUSANDS.fullmatch, cells)):
        for cell in cells:
            if re.search(r"\D0", cell):
                raise ValueError(f"{quoted(cell)} has its digits in groups; save them without")
