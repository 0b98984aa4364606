"""Decoding text, and cutting it into blocks of lines, and those into cells or fields."""

import csv
import io
import re
from collections.abc import Iterator
from typing import IO

from mcx.cli._streams import CHUNK_SIZE

MAX_LINE = 2**20  # characters. A longer line comes in pieces, since it may be endless
MAX_BLANK = 2**27  # characters of white space and comments in a row, since they too may be endless

# A spreadsheet's error, such as #N/A or #DIV/0!, is no comment: it stands where a number should.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+[ \t]*$).*|^[ \t]*(?:%|//|!|#+[ \t]*$|Columns? \d+\b).*", re.MULTILINE)
# What Python and R print around numbers: "np.float64(", "array(", "c(", "[,2]", and "[17] " at the start of a line.
WRAPPER = re.compile(r"\b(?:np\.\w+|array|c)\(|\[,\d+\]|^[ \t]*\[\d+,?\](?=[ \t]+[-\d.])", re.MULTILINE)
ASSIGNMENT = re.compile(r"^[^[\n]*[=:] *(?=\[.{1000})", re.MULTILINE)  # 'x = ' or '{"x": ', before a long list
SEPARATORS = ";|=\"'`[](){}\ufeff\x1a\0"  # besides white space and commas; \x1a is DOS's end of file
TO_SPACES = str.maketrans(dict.fromkeys(SEPARATORS, " ") | {"\u2212": "-"})
# A colon after a name, or in a list: a time, even with its zone, has fewer than four.
COLONS = re.compile(r"(?<![^\s,])(?:[^\s:,]+(?::[^\s:,]+){4,}:?|[A-Za-z_]\w*:)")


def text_encoding(head: bytes) -> str | None:
    """Return the encoding in which the bytes are text, or None if there is none."""
    for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
        text = head.decode(encoding, "replace")
        text = re.sub("(?m)^\ufeff?# .*\n", "", text) or text  # comments may be in any script
        # Of random bytes, 38% are plain. Of symbols of 7 bits, 77% are; but the rest are control characters.
        plain = len(re.sub("[^ -~\t\n\r\u00a0\u202f]+", "", text))
        controls = len(re.sub("[^\0-\x08\x0e-\x1f]+", "", text))
        if plain >= 0.7 * len(text) and controls <= 0.1 * len(text):
            return encoding
    return None


def blocks_of(file: IO[bytes], encoding: str, is_table: bool = False) -> Iterator[tuple[int, str]]:
    """Return the text in blocks of whole lines, each with the number of its first line. Blank blocks are left out.

    A table loses its comments, and its separators count as blank.
    """
    text = io.TextIOWrapper(file, encoding, errors="replace")
    number = 1
    blank = 0
    carried = ""
    while block := carried + text.read(CHUNK_SIZE):
        end = text.readline(MAX_LINE)
        block += end
        cut = _end_of_last_field(block) if len(end) == MAX_LINE and end[-1] != "\n" else len(block)
        carried = block[cut:]
        block = block[:cut].replace("\ufeff", "")
        if is_table and _has_any(block, "#%/!C"):
            block = COMMENT.sub("", block)
        if (spaced(block, "separator") if is_table else block).strip():
            blank = 0
            yield number, block
        elif (blank := blank + cut) > MAX_BLANK:
            raise ValueError(f"it has no number in the {MAX_BLANK:,} characters before line {number}")
        number += block.count("\n")


def _has_any(text: str, characters: str) -> bool:
    """Return whether any of the characters occurs. It is far faster than a regular expression that finds nothing."""
    return any(character in text for character in characters)


def _end_of_last_field(text: str) -> int:
    """Return where to cut a long line so that no number is split. A comma comes last, since it may be in one."""
    for separators in (" \t;|", ",", ":"):
        last = max(map(text.rfind, separators))
        if last > len(text) // 2:
            return last + 1
    digits = len(text) - max(map(text.rfind, " \t\n;|,")) - 1
    return len(text) - digits % 2  # a string of digits; two hexadecimal ones make a byte


def spaced(text: str, comma: str | None) -> str:
    """Return the text with only white space between its fields. Commas within fields stay if `comma` is None."""
    if _has_any(text, "(["):
        text = WRAPPER.sub(" ", ASSIGNMENT.sub("", text))
    if _has_any(text, SEPARATORS + "\u2212"):
        text = text.translate(TO_SPACES)
    if ":" in text:
        text = COLONS.sub(lambda match: match[0].replace(":", " "), text)
    if comma == "separator" or "," not in text:
        return text.replace(",", " ")
    text = re.sub(r",(?:(?![^\s,])|(?<![^\s,],))", " ", text)  # those at either end of a field
    return text if comma is None else text.replace(",", "." if comma == "decimal" else "")


def delimiter_of(line: str) -> str | None:
    """Return the character between the cells of a table's row, or None for white space."""
    return next((character for character in "\t;|," if character in line), None)


def cells_of(line: str, delimiter: str | None) -> list[str]:
    """Return the cells of a table's row, even empty ones."""
    if delimiter is None or '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(str(error)) from None


def quoted(text: str) -> str:
    """Return the start of some text, in quotes, for a message."""
    return repr(text if len(text) <= 30 else text[:27] + "...")
