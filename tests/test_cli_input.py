"""`python -m mcx test` on files and pipes: each form gives back the numbers that were saved, or is refused."""

import base64
import bz2
import gzip
import io
import itertools
import json
import lzma
import math
import runpy
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import mcx
from mcx.cli import _lines, main
from mcx.cli._input import read_values
from mcx.cli._reading import Options
from support import ROOT

RNG = np.random.default_rng(1)
U = RNG.random(1200).round(6)
WORDS = RNG.integers(2**32, size=1200)
WIDE = RNG.integers(2**64, size=1200, dtype=np.uint64)
DICE = RNG.integers(1, 7, 1200)
BITS = RNG.integers(2, size=4800)
BYTES = RNG.integers(256, size=1200, dtype=np.uint8)


def table(values, form="{}", width=1, separator=",", index=None):
    rows = [separator.join(map(form.format, row)) for row in values.reshape(-1, width).tolist()]
    return "".join(f"{(index or '').format(k, k + 1)}{row}\n" for k, row in enumerate(rows))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def zipped(*contents):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for k, content in enumerate(contents):
            archive.writestr(str(k), content)
    return file.getvalue()


def records(*arrays, order="little"):
    return b"".join(each.nbytes.to_bytes(4, order).join([b"", each.tobytes(), b""]) for each in arrays)


def dump(octets, offset, group, dtype, characters="", last=True):
    """Write bytes as xxd, hexdump or od do, with * for lines that repeat."""
    lines = []
    for start in range(0, len(octets), 16):
        row = octets[start : start + 16]
        groups = np.frombuffer(row + bytes(-len(row) % np.dtype(dtype).itemsize), dtype).tolist()
        shown = "".join(chr(each) if 32 <= each < 127 else "." for each in row)
        if not last or row != octets[max(start - 16, 0) : start]:
            lines.append(offset.format(start) + "".join(map(group.format, groups)) + characters.format(shown))
        elif lines[-1] != "*":
            lines.append("*")
    return "\n".join(lines + [offset.format(len(octets))] * last) + "\n"


def read(content, limit=10**7, **options):
    return read_values(io.BytesIO(content.encode() if isinstance(content, str) else content), Options(limit, **options))


DIGITS = RNG.integers(10, size=1200)
SYMBOLS = RNG.integers(2**12, size=6000)
COUNT = np.arange(1200)
STUCK = BYTES.tobytes() + bytes(80) + b"#|*>" * 20 + BYTES.tobytes()[:8]
DUMPS = {
    "xxd": ("{:08x}:", " {:04x}", ">u2", "  {}", False),
    "xxd -e": ("{:08x}:", " {:08x}", "<u4", "  {}", False),
    "xxd -b": ("{:08x}:", " {:08b}", "u1", "  {}", False),
    "hexdump": ("{:07x}", " {:04x}", "<u2"),
    "hexdump -C": ("{:08x} ", " {:02x}", "u1", "  |{}|"),
    "hexdump -d": ("{:07x}", "   {:05}", "<u2"),
    "od": ("{:07o}", " {:06o}", "<u2"),
    "od -b": ("{:07o}", " {:03o}", "u1"),
    "od -Ad -i": ("{:07}", " {:11}", "<i4"),
    "od -Ax -tx8z --endian=big": ("{:06x}", " {:016x}", ">u8", "  >{}<"),
}

FORMS = {
    "od -tf8": (dump(U.tobytes(), "{:07o}", " {:24}", "<f8"), U),
    "xxd -p of doubles": (table(U.view("u1"), "{:02x}", 30, ""), U),
    "base64": (base64.encodebytes(BYTES.tobytes()), BYTES),
    "base64, PEM": (b"-----BEGIN X-----\n" + base64.encodebytes(U.tobytes()) + b"-----END X-----\n", U),
    "base64, by line": (b"\n".join(map(base64.b64encode, BYTES.reshape(-1, 20))), BYTES),
    "base64, tokens": (b"\n".join(base64.urlsafe_b64encode(row)[:-1] for row in BYTES.reshape(-1, 20)), BYTES),
    **{module.__name__: (module.compress(table(U).encode()), U) for module in (gzip, bz2, lzma)},
    "npz": (zipped(npy(U)), U),
    "Fortran record": (records(U), U),
    "Fortran records, after a count": (records(np.int32(1200), *U.reshape(-1, 3)), U),
    "Fortran records, big-endian": (records(*DICE.astype(">i4").reshape(-1, 1), order="big"), DICE),
    **{f"{b} bits to a byte": ((SYMBOLS % 2**b).astype("u1").tobytes(), SYMBOLS % 2**b) for b in (2, 4, 7)},
    **{f"12 bits in {dtype}": (SYMBOLS.astype(dtype).tobytes(), SYMBOLS) for dtype in ("<u2", ">u2", "<i4", ">i8")},
    "12 bits, signed": ((SYMBOLS - 2048).astype("<i2").tobytes(), SYMBOLS - 2048),
    "octal": (table(WORDS, "{:o}"), WORDS),
    "0o": (table(WORDS, "{:#o}"), WORDS),
    "hex, not padded": (table(BYTES, "{:X}", 16, " "), BYTES),
    "digits": (table(DIGITS, width=1200, separator=""), DIGITS),
    "digits, as of pi": ("3." + table(DIGITS, width=1200, separator=""), DIGITS),
    "lines of dice": (table(DICE, width=60, separator=""), DICE),
    "footer": (table(U) + "\nDone.\nmean: 0.5\n", U),
    "row of totals": (table(DICE, index="{0},") + "Total,4200\n", DICE),
    "count above uniforms": ("1200\n" + table(U), U),
    "row numbers last": ("".join(f"{u},{k}\n" for k, u in enumerate(U)), U),
    "labels": ("".join(f"{'ABC'[k % 3]} {word}\n" for k, word in enumerate(WORDS)), WORDS),
    "labels with numbers": ("".join(f"{face},run {k % 3}\n" for k, face in enumerate(DICE)), DICE),
    "dates": ("when,value\n" + table(U, index="2024-01-01 12:00:{0},"), U),
    "times": ("time,value\n" + table(U, index="{0}.5e-3,"), U),
    "serial monitor": (b"\xff\0ready\r\n" + table(DICE, width=3, index="12:00:01.{0} -> ").encode(), DICE),
    "names and values": (table(WORDS, index="t={0} value:"), WORDS),
    "MATLAB, printed": ("ans =\n" + table(U, "{:10}", 6, "", "  Columns {0} through {1}\n\n"), U),
    "assignment": (f"x = {WORDS.tolist()};", WORDS),
    "npy, row numbers": (npy(np.c_[COUNT, U]), U),
    "npy, row numbers last": (npy(np.c_[WORDS, COUNT + 1]), WORDS),
    **{f"separator {each!r}": (table(U, width=4, separator=each), U) for each in [",", ", ", ";", "\t", "  ", " | "]},
    **{name: (table(U).encode(name), U) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "CRLF": (table(U).replace("\n", "\r\n"), U),
    "CR": (table(U).replace("\n", "\r"), U),
    "header": (("Run 3, März 2024\n\n# seed 5\nvalue\n" + table(U, "{}  # ok\n")).encode("cp1252"), U),
    "title": ("seed 5\n" + table(DICE), DICE),
    "quotes": (table(U, '"{}"', 3), U),
    "scientific": (table(U, "{:.18e}"), U),
    "Fortran": (table(U, " {:.7E}", 5, "").replace("E", "D"), U),
    "decimal commas": (table(U).replace(".", ","), U),
    "decimal commas in a table": (table(U, width=3, separator=";", index="{0};").replace(".", ","), U),
    "quoted decimal commas": (table(U, '"{}"', 2).replace(".", ","), U),
    "pandas": (",0\n" + table(U, index="{0},"), U),
    "pandas, dice": (",0,1\n" + table(DICE, width=2, index="{0},"), DICE),
    "pandas, no index": ("0\n" + table(DICE), DICE),
    "pandas, no index, two columns": ("0,1\n" + table(U, width=2), U),
    "pandas, bits": (",0\n" + table(BITS, index="{0},"), BITS),
    "pandas, printed": ("   0\n" + table(U, index="{0}  "), U),
    "write.csv": ('"","x"\n' + table(WORDS, index='"{1}",'), WORDS),
    "write.table": ('"x"\n' + table(U, index='"{1}" '), U),
    "R, printed": (table(U, width=6, separator=" ", index=" [{1}] "), U),
    "R, round integer": (table(WORDS) + "1e+05\n", [*WORDS, 100000]),
    "colons": (table(WORDS, width=6, separator=":"), WORDS),
    "one long line of colons": (":".join(map(str, np.tile(WORDS, 20))), np.tile(WORDS, 20)),
    "JSON": (json.dumps(U.tolist()), U),
    "JSON, nested": (json.dumps(U.reshape(-1, 3).tolist(), indent=1), U),
    "repr": (repr(list(U)), U),
    "savetxt of integers": (table(WORDS, "{:.18e}"), WORDS),
    "64 bits": (table(WIDE), WIDE),
    "signed": (table(WORDS - 2**31, width=2), WORDS - 2**31),
    "0x": (table(WIDE, "{:#x}"), WIDE),
    "bare hex": ("word\n" + table(WORDS, "{:08X}", 4, " "), WORDS),
    "hex string": (BYTES.tobytes().hex(), BYTES),
    "binary integers": (table(WORDS, "{:b}"), WORDS),
    "bit string": (table(BITS, width=4800, separator=""), BITS),
    "lines of bits": (table(BITS, width=24, separator=""), BITS),
    "pairs of bits": (table(BITS[2:], width=2), BITS[2:]),
    "dieharder": (
        "#====\n# generator mt19937\n#====\ntype: d\ncount: 1200\nnumbit: 32\n" + table(WORDS, "{:10}"),
        WORDS,
    ),
    "npy": (npy(U), U),
    "npy, by column": (npy(np.asfortranarray(WORDS.astype(">u4").reshape(-1, 3))), WORDS),
    "raw doubles": (U.tobytes(), U),
    "raw big-endian doubles": (U.astype(">f8").tobytes(), U),
    "raw floats": (U.astype("f4").tobytes(), U.astype("f4")),
    "a byte for each bit": (BITS.astype("u1").tobytes(), BITS),
    "raw words": (np.tile(WORDS, 10).astype("<u4").tobytes(), np.tile(WORDS, 10)),
    "raw bytes that start like UTF-16": (b"\xff\xfe\0\0" + BYTES.tobytes(), [255, 254, 0, 0, *BYTES]),
}


@pytest.mark.parametrize("name", FORMS)
def test_it_reads_what_was_saved(name):
    content, values = FORMS[name]
    assert read(content).values.tolist() == np.asarray(values).tolist()


@pytest.mark.parametrize("name", DUMPS)
def test_a_dump_gives_back_its_bytes(name):
    octets = STUCK if name.startswith("xxd") else STUCK[:-1]  # od and hexdump pad the last word
    assert read(dump(octets, *DUMPS[name]), format="uint8").values.tobytes() == octets


TIMED = "time,value\n" + table(U, index="{0}.5e-3,")
DATED = "when,value\n" + table(U, index="2024-01-01 12:00:{0},")
THOUSANDS = table(WORDS, "{:,}")
REFUSED = {
    "line 1201: 'NA' is not a number": table(U) + "NA\n",
    "line 1201: 'nan'": table(U) + "nan\n",
    "line 1201: '#N/A'": table(U) + "#N/A\n" + table(U),
    "line 1201: 'oops'": table(U) + "oops\n" + table(U),
    "line 1201: 'text'": table(U) + "text\n" * 101,
    "line 1201: 1.5 is not from 0 to 1": table(U) + "1.5\n" + table(U),
    "line 1201: 0.5 is not an integer": table(DICE) + "0.5\n" + table(DICE),
    "line 1201: it has 1 column": table(U, index="{0},") + "1200,\n1201,0.5\n",
    "line 2: 'NaN'": "draw,value\n0,NaN\n" + table(U, index="{1},"),
    "line 1: 'about'": "about " + table(WORDS, width=600),
    "the comma .* is ambiguous": THOUSANDS,
    "in groups": THOUSANDS.replace(",", " "),
    "has its digits in groups": table(WORDS, "{:,}", 3, ";").replace(",", "\u202f"),
    "lost its last digits": table(WORDS, "{:.5E}"),
    "fit in 64 bits": "".join(f"{int(word) << 64}\n" for word in WIDE),
    "values seems empty": "draw,value\n" + table(COUNT, "{},"),
    "only numbers count the rows": table(COUNT, '"{}",NA'),
    "no line before it fits": base64.b32encode(BYTES),
    "line 21: the dump's offset": dump(STUCK, *DUMPS["od"]).replace("0000500", "0000520"),
    "gzip data cannot be read": gzip.compress(table(U).encode())[:-20],
    "holds 2 files": zipped("1", "2"),
    "more than 4 times": gzip.compress(gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1"))))),
    "Zstandard": b"\x28\xb5\x2f\xfd" + BYTES.tobytes(),
    "cut short": npy(U)[:-8],
    "not object": npy(np.array([None])),
    "empty": "",
    "no numbers": "# nothing\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_it_refuses_what_is_in_doubt(message):
    with pytest.raises(ValueError, match=message):
        read(REFUSED[message])


def test_options_settle_the_doubts():
    assert np.array_equal(read(TIMED, column=2).values, U)
    assert np.array_equal(read(DATED, column=2).values, U)
    assert np.array_equal(read(THOUSANDS, comma="thousands").values, WORDS)
    assert np.array_equal(read(WORDS.astype("<i8").tobytes(), format="uint64").values, WORDS)
    assert len(read(TIMED.replace("e-3", "e-4"), column=0).values) == 2400
    assert np.array_equal(read(npy(np.c_[WORDS, DICE]), column=2).values, DICE)
    assert np.array_equal(read(gzip.compress(WIDE.tobytes()), format="uint64").values, WIDE)
    assert np.array_equal(read(b"BZh" + BYTES.tobytes(), format="uint8", skip=3).values, BYTES)


def test_plain_text_is_parsed_by_the_block_and_not_by_the_line():
    def calls(copies):
        file = io.BytesIO((table(U) * copies + "\n" * 1000 * copies).encode())
        counter = itertools.count()
        sys.setprofile(lambda *_: next(counter))
        try:
            read_values(file, Options(10**7))
        finally:
            sys.setprofile(None)
        return next(counter)

    assert calls(110) - calls(10) < 100 * len(U) / 10


class Endless(io.RawIOBase):
    def __init__(self, content):
        self.octets = itertools.cycle(content)

    def readable(self):
        return True

    def readinto(self, buffer):
        buffer[:] = bytes(itertools.islice(self.octets, len(buffer)))
        return len(buffer)


@pytest.mark.parametrize("separator", ["\n", ",", " "])
def test_endless_text_is_never_cut_within_a_number(separator):
    text = table(U, "{:.25f}").replace("\n", separator)
    values = read_values(io.BufferedReader(Endless(text.encode())), Options(90_000)).values
    assert np.array_equal(values, np.resize(U, 90_000))


def test_endless_blank_lines_are_refused(monkeypatch):
    monkeypatch.setattr(_lines, "MAX_BLANK", 10**5)
    with pytest.raises(ValueError, match="no number in the 100,000 characters"):
        read_values(io.BufferedReader(Endless(b"\n# waiting\n")), Options(10_000))


def dieharder(kind, values, form="{}"):
    return f"type: {kind}\ncount: {len(values)}\nnumbit: 32\n" + table(values, form)


def command(tmp_path, capsys, content, *flags):
    path = tmp_path / "values"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    status = main(["test", str(path), *flags])
    return status, " ".join("".join(capsys.readouterr()).split())


SOUND = RNG.integers(2**31, size=12_000)
RANDU = np.array([pow(65539, k, 2**31) for k in range(1, 12_001)])
# How integers of 31 bits are saved, the mark of the misreading, and the flags that undo it.
MISREAD = {
    "dieharder": (lambda x: dieharder("d", x), "top bits are always 0", "--bits 31"),
    "dieharder, 24 bits": (lambda x: dieharder("d", x >> 7), "top bits are always 0", "--bits 24"),
    "dieharder, base 2": (lambda x: dieharder("b", x, "{:032b}"), "top bits", "--format binary --bits 31"),
    "padded base 2": (lambda x: table(x >> 19, "{:016b}"), "base 2", "--format binary"),
    "12 bits at the top of 16": (lambda x: (x >> 19 << 4).astype("<u2").tobytes(), "low 4 bits", "--bits 12"),
    "header": (lambda x: b"RNG 1" + (x / 2**31).tobytes(), "looks like floats", "--format float64 --skip 5"),
    "header of zeros": (lambda x: bytes(512) + (x / 2**31).tobytes(), "looks like floats", "--skip 512"),
    "count": (lambda x: "12000\n" + table(x >> 21), "first values are unlike", "--skip 1"),
    "total": (lambda x: table(x) + f"{x.sum()}\n", "last values are unlike", "-n 12000"),
    "channel": (lambda x: npy(np.c_[SOUND % 3, x]), "columns are not alike", "--column 2"),
    "row numbers in a row": (lambda x: npy(np.array([np.arange(len(x)), x])), "first values", "--skip 12000"),
}


@pytest.mark.parametrize("name", MISREAD)
def test_a_misreading_is_named_with_flags_that_work(name, tmp_path, capsys):
    save, mark, flags = MISREAD[name]
    status, output = command(tmp_path, capsys, save(SOUND))
    assert status == 2
    assert mark in output
    assert f"passes with {flags};" in output
    assert command(tmp_path, capsys, save(SOUND), *flags.split())[0] == 0


BAD = {
    **{f"RANDU, {name}": MISREAD[name][0](RANDU) for name in ("dieharder", "dieharder, base 2", "header", "total")},
    "RANDU, hexdump": dump(RANDU.astype("<u4").tobytes(), *DUMPS["hexdump"]),
    "a counter": table(np.arange(12_000)),
    "a stuck low bit": (SOUND << 1).astype("<u4").tobytes(),
    "stuck towards the end": np.r_[SOUND / 2**31, np.zeros(2000)].tobytes(),
    "biased bits": table((SOUND % 5 < 3).astype(int), width=24, separator=""),
    "zeros": dump(bytes(48_000), *DUMPS["hexdump -C"]),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_generator_still_fails(name, tmp_path, capsys):
    assert command(tmp_path, capsys, BAD[name])[0] == 1


def test_an_option_is_not_doubted_unless_text_is_read_as_raw(tmp_path, capsys):
    assert command(tmp_path, capsys, dieharder("d", SOUND), "--bits", "32")[0] == 1
    assert "passes without --format" in command(tmp_path, capsys, table(SOUND), "--format", "uint32")[1]


def test_a_pipe_is_read_again(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(dieharder("d", SOUND).encode()))))
    assert main(["test", "-"]) == 2
    assert "passes with --bits 31" in capsys.readouterr().err


def test_the_report_and_the_status(tmp_path, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "stderr", console)
    path = tmp_path / "würfel.csv"
    dice = np.random.default_rng(2).integers(1, 7, 20_000)
    cases = [
        (
            ",Würfe\n" + table(dice, index="{0},"),
            0,
            "integers; without the row numbers or times; after a header that ends on line 1, ',W\\xfcrfe'",
        ),
        (table(np.where(np.arange(20_000) % 20, dice, 6)), 1, "come up more often"),
        (table(dice) + "fünf\n5\n", 2, "line 20001: 'f\\xfcnf'"),
        (table(dice[:500]), 2, "500 values; the battery needs 10,000"),
    ]
    for content, status, words in cases:
        path.write_text(content, "utf-8")
        assert main(["test", str(path)]) == status
        assert words in " ".join(console.buffer.getvalue().decode().split())
    assert main(["test", str(tmp_path)]) == 2


def test_an_endless_pipe():
    command = [sys.executable, "-m", "mcx"]
    with subprocess.Popen([*command, "stream", "sfc64", "--seed", "1"], stdout=subprocess.PIPE) as writer:
        done = subprocess.run([*command, "test", "-n", "1e5"], stdin=writer.stdout, capture_output=True, text=True)
        writer.stdout.close()
    assert done.returncode == 0
    assert done.stdout.startswith("read standard input as raw uint32")
    assert str(mcx.quality.battery(mcx.Generator(mcx.SFC64(1)).bytes(400_000))) in done.stdout


def test_the_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(str(ROOT / "examples" / "checking_a_generator.py"), run_name="__main__")
    assert (found["tested"].returncode, found["flaw"].planes, found["report"].passed) == (1, 2, True)
    assert "tuples of 3" in found["tested"].stdout
    assert abs(found["pi"].value - math.pi) < 4 * found["pi"].error
