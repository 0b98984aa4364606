"""Taking bytes out of what holds them: a compressed file, a dump, base64 or Fortran's records."""

import base64
import importlib
import io
import re
import shutil
import string
import tempfile
import zipfile
from collections.abc import Iterator
from itertools import chain, product
from typing import IO, Literal

from mcx.cli._dumps import dump_style, undump
from mcx.cli._lines import blocks_of, text_encoding
from mcx.cli._reading import RAW_FORMATS, Options
from mcx.cli._streams import CHUNK_SIZE, chunks_of, peek, read_up_to, stream_of

MAX_DEPTH = 4  # containers within containers; a gzip file can be made to hold itself

# Compressed data look random, so these would pass for raw words. Random bytes start so once in 8 million times.
COMPRESSED = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma", b"PK\x03\x04": "zip"}
UNREADABLE = {
    rb"\x28\xb5\x2f\xfd": "a Zstandard file",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"(?s).{257}ustar": "a tar archive",
    rb"\xd0\xcf\x11\xe0": "an Excel file",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d": "a MATLAB file",
    rb"PAR1": "a Parquet file",
    rb"RIFF": "a WAV file",
}
REMEDY = "unpack it, or save the numbers as text, .npy or raw bytes"

BASE64_LINE = re.compile(r"[\w+/-]*=*", re.ASCII)
ARMOUR = re.compile(r"^(?:-----|begin-base64 ).*", re.MULTILINE)  # what PEM and uuencode put around base64
# Random text in one of these alphabets, such as passwords or base32, is no base64 of random bytes.
OTHER_ALPHABETS = [
    set("".join(parts))
    for parts in product(("", string.ascii_lowercase), ("", string.ascii_uppercase), ("", "234567", string.digits))
]


def unpack(file: IO[bytes], options: Options) -> tuple[IO[bytes], list[str]]:
    """Return the innermost bytes, and the names of their containers from the outside in.

    Given a raw format, what only starts like a container is data. Given a column, a dump is a table.
    """
    is_raw = options.format in RAW_FORMATS
    names: list[str] = []
    while len(names) <= MAX_DEPTH:
        head, file = peek(file)
        module = next((name for start, name in COMPRESSED.items() if head.startswith(start)), None)
        if module and not (is_raw and not _starts_soundly(head, module)):
            name, chunks = f"{module} data", _decompress(file, module)
        elif not is_raw and (kind := next((name for start, name in UNREADABLE.items() if re.match(start, head)), None)):
            raise ValueError(f"it is {kind}; {REMEDY}")
        elif encoding := text_encoding(head):
            lines = head.decode(encoding, "replace").lstrip("\ufeff").splitlines()
            if options.column is None and (style := dump_style(lines)):
                name, chunks = "a dump", undump(blocks_of(file, encoding), style)
            elif words := _base64_words(lines):
                name, chunks = "base64", _decode_base64(blocks_of(file, encoding), words)
            else:
                return file, names
        else:
            order, file = _record_order(head, file, reach=8 * options.n)
            if order is None:
                return file, names
            name, chunks = "Fortran records", _records(file, order)
        names.append(name)
        file = stream_of(chunks)
    raise ValueError(f"it is packed more than {MAX_DEPTH} times over; {REMEDY}")


def _starts_soundly(head: bytes, module: str) -> bool:
    try:
        next(_decompress(io.BytesIO(head), module), None)
    except ValueError as error:
        return module == "zip" or isinstance(error.__cause__, EOFError)  # these need more than the head
    return True


def _decompress(file: IO[bytes], module: str) -> Iterator[bytes]:
    try:
        if module == "zip":
            yield from _only_member(file)
        else:
            with importlib.import_module(module).open(file) as inner:  # Python may have been built without it
                yield from chunks_of(inner)
    except Exception as error:  # each library has errors of its own
        raise ValueError(f"its {module} data cannot be read ({error}); {REMEDY}") from error


def _only_member(file: IO[bytes]) -> Iterator[bytes]:
    with tempfile.TemporaryFile() as copy:  # an archive's directory is at its end
        shutil.copyfileobj(file, copy)
        with zipfile.ZipFile(copy) as archive:
            members = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if len(members) != 1:
                raise ValueError(f"it holds {len(members)} files, as a spreadsheet does, and not one")
            with archive.open(members[0]) as inner:
                yield from chunks_of(inner)


def _base64_words(lines: list[str]) -> list[str]:
    """Return the lines of base64, or none if they are something else."""
    words = [word for line in lines if (word := ARMOUR.sub("", line).strip())]
    text = "".join(words)
    if not all(map(BASE64_LINE.fullmatch, words)) or set(text) - {"="} in OTHER_ALPHABETS:
        return []
    # A quarter of base64 is capitals that no number has. A header may have them too, but not all through the text.
    later = text[len(text) // 2 :]
    return words if len(re.findall("[G-WYZ]", later)) > len(later) / 20 else []


def _decode_base64(blocks: Iterator[tuple[int, str]], words: list[str]) -> Iterator[bytes]:
    # Lines that were encoded one by one end in zero bits, and some lack their padding.
    lack_padding = len(words) > 2 and all(len(word) % 4 and word[-1] in "AEIMQUYcgkosw048" for word in words[:-1])
    rest = ""
    for number, block in blocks:
        text = rest + ("=" if lack_padding else "").join([*ARMOUR.sub("", block).split(), ""])
        *parts, last = text.split("=")
        cut = len(last) // 4 * 4
        rest = last[cut:]
        try:
            for part in filter(None, [*parts, last[:cut]]):
                yield base64.b64decode(part + "=" * (-len(part) % 4), "-_", validate=True)
        except ValueError:
            raise ValueError(f"it starts as base64, but the text after line {number} is not all so") from None


def _record_order(head: bytes, file: IO[bytes], reach: int) -> tuple[Literal["little", "big"] | None, IO[bytes]]:
    """Return the byte order of Fortran's sequential records, or None if there are none; and the file again.

    Each record lies between two copies of its length, in four bytes. None longer than `reach` is looked for.
    """
    orders: tuple[Literal["little", "big"], ...] = ("little", "big")
    for order in orders:
        start = count = 0
        ahead = head
        while start < len(head) and 0 < (size := int.from_bytes(ahead[start : start + 4], order)) <= reach:
            end = start + size + 8
            if end + 4 > len(ahead):
                ahead, file = peek(file, end + CHUNK_SIZE)
            if ahead[start : start + 4] != ahead[end - 4 : end]:
                break
            start = end
            count += 1
        # Among values of a bit or two, lengths match by chance; but then they also stand everywhere else.
        if start >= len(head) > 0 and sum(head[k : k + 4] == head[:4] for k in range(0, len(head), 4)) <= 4 * count:
            return order, file
    return None, file


def _records(file: IO[bytes], order: Literal["little", "big"]) -> Iterator[bytes]:
    """Return what the records hold, less a first one that is shorter than the second: it is a count or a seed."""

    def next_record() -> bytes:
        length = file.read(4)
        record = read_up_to(file, int.from_bytes(length, order))
        if file.read(4) != length:
            raise ValueError("a Fortran record is cut short or damaged")
        return record

    first, second = next_record(), next_record()
    return chain([first] * (len(first) >= len(second)), [second], iter(next_record, b""))
