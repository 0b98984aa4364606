"""Reading the values to test from a file or a pipe: open its containers, then read text, a .npy array or raw bytes.

Only as much is read as is needed, so the input may be endless. Whatever cannot be read is a ValueError. Whatever is
read wrongly is for `_misreading` to find.
"""

from typing import IO

from mcx.cli._binary import NPY_SIGNATURE, read_npy, read_raw
from mcx.cli._containers import unpack
from mcx.cli._lines import text_encoding
from mcx.cli._reading import RAW_FORMATS, TEXT_FORMATS, Options, Reading
from mcx.cli._streams import peek
from mcx.cli._text import read_text


def read_values(file: IO[bytes], options: Options) -> Reading:
    """Return up to `options.n` values from a buffered file, or enough small ones to make so many words."""
    file, containers = unpack(file, options)
    head, file = peek(file)
    if not head:
        raise ValueError("it is empty")
    encoding = None if options.format in RAW_FORMATS else text_encoding(head)
    if options.format is None and head.startswith(NPY_SIGNATURE) and options.comma is None:
        reading = read_npy(file, options)
    elif encoding is not None or options.format in TEXT_FORMATS:
        reading = read_text(file, encoding or "utf-8", options)
    elif options.column is not None or options.comma is not None:
        raise ValueError("--comma is for text, and --column for text or .npy, but this is not text")
    else:
        reading = read_raw(file, options)
    return reading._replace(description=" of ".join([*containers, reading.description]))
