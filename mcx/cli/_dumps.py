"""Recovering the bytes that xxd, hexdump or od has listed, each line after its offset."""

import re
import string
import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, pairwise, repeat
from statistics import mode
from typing import NamedTuple

from mcx.cli._lines import quoted

# An offset, the groups of digits, and perhaps the same bytes as characters.
XXD_LINE = re.compile(r"(?P<offset>[0-9a-fA-F]{6,}): +(?P<groups>\S+(?: \S+)*)(?P<characters>.*)")
OD_LINE = re.compile(r"(?P<offset>[0-9a-fA-F]{6,})(?P<groups>\s[^|>]*|$)(?P<characters>.*)")  # and hexdump's
REPEAT = "*"  # stands for copies of the line before, up to the next offset
USUAL_LENGTH = 16  # bytes on a line
FLOATING = 0  # as a base


class Style(NamedTuple):
    """How a dump is written."""

    line: re.Pattern[str]
    offset_base: int
    base: int
    size: int  # bytes in a group
    is_little_endian: bool

    def decode(self, text: str) -> bytes:
        """Return the bytes of one line's groups."""
        groups = text.split()
        if self.base == 16:
            return bytes.fromhex("".join(groups[::-1]))[::-1] if self.is_little_endian else bytes.fromhex(text)
        if self.base == FLOATING:
            return struct.pack(f"<{len(groups)}{'f' if self.size == 4 else 'd'}", *map(float, groups))
        numbers = [int(group, self.base) for group in groups]
        return b"".join([k.to_bytes(self.size, "little", signed=k < 0) for k in numbers])


def dump_style(lines: list[str]) -> Style | None:
    """Return the style of a dump that starts with these lines, or None if they are not one."""
    pattern = XXD_LINE if any(map(XXD_LINE.match, lines[:3])) else OD_LINE
    matches = [pattern.match(line) for line in lines[:-1]]  # the last may be cut short
    rows = [match for match in matches if match and match["groups"].strip()]
    if not rows or rows[0]["offset"][0] != "0" or len(rows) + lines.count(REPEAT) < len(matches) / 2:
        return None
    if any("\\" in row["groups"] for row in rows):
        raise ValueError("it is a dump of characters; make one of numbers, without -c, or test the file itself")
    for offset_base in (16, 8, 10):
        with suppress(ValueError, OverflowError, struct.error):
            steps = [
                int(b["offset"], offset_base) - int(a["offset"], offset_base) for a, b in pairwise(matches) if a and b
            ][:-1]  # the last line may be short
            length = mode(steps or [USUAL_LENGTH])
            # Octal offsets read as hexadecimal jump every 8 lines at most. A step of 1 is that of row numbers.
            if length > 1 and steps.count(length) >= 0.9 * len(steps):
                style = _style_of_groups(rows[:-1] or rows, offset_base, length)
                if all(len(style.decode(row["groups"])) == length for row in rows[:-1] or rows):
                    return style
    return None


def _style_of_groups(rows: list[re.Match[str]], offset_base: int, length: int) -> Style:
    """Return the style of lines of `length` bytes. The width of the groups gives their base."""
    is_xxd = rows[0].re is XXD_LINE
    size = length // len(rows[0]["groups"].split())
    if not is_xxd and size not in (1, 2, 4, 8):
        raise ValueError("the first column does not count bytes")
    groups = [group for row in rows for group in row["groups"].split()]
    widths = set(map(len, groups))
    digits = set("".join(groups))
    if widths == {8 * size} and digits <= set("01"):
        base = 2
    elif is_xxd or (widths == {2 * size} and not (offset_base == 10 and digits <= set(string.digits))):
        base = 16
    elif widths == {-(-8 * size // 3)} and digits <= set("01234567"):
        base = 8
    else:
        base = FLOATING if "." in digits else 10
    # od and hexdump show words as the machine holds them. xxd keeps the file's order, unless it was given -e.
    style = Style(rows[0].re, offset_base, base, size, not is_xxd)
    if not any(row["characters"].strip() for row in rows):
        return style
    other = style._replace(is_little_endian=is_xxd)
    return max(style, other, key=lambda each: sum(_agrees_with_characters(each, row) for row in rows))


def _agrees_with_characters(style: Style, row: re.Match[str]) -> bool:
    shown = re.sub(rb"[^ -~]", b".", style.decode(row["groups"])).decode()
    return shown.strip() in row["characters"]


def undump(blocks: Iterator[tuple[int, str]], style: Style) -> Iterator[bytes]:
    """Return the bytes of a dump, a line at a time. Each waits for the next offset, which says how many it has."""
    lines = chain.from_iterable(enumerate(block.split("\n"), number) for number, block in blocks)
    waiting = b""
    start = 0
    is_repeated = False
    for number, line in lines:
        match = style.line.match(line)
        if line.strip() == REPEAT:
            is_repeated = True
        elif match or (waiting and line.strip()):  # a title may come first
            try:
                if match is None:
                    raise ValueError
                offset = int(match["offset"], style.offset_base)
                octets = style.decode(match["groups"])
            except (ValueError, OverflowError, struct.error):
                raise ValueError(f"line {number}: {quoted(line)} is not like the dump before it") from None
            if waiting:
                if offset <= start or (offset > start + len(waiting) and not is_repeated):
                    raise ValueError(f"line {number}: the dump's offset does not follow from the line before")
                copies, rest = divmod(offset - start, len(waiting))  # od pads the last group with zeros
                yield from repeat(waiting, min(copies, 2**62))
                yield waiting[:rest]
            waiting, start, is_repeated = octets, offset, False
    yield waiting
