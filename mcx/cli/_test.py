"""test an engine, a file or standard input for randomness; the status is 1 if it fails, and 2 if it cannot be read"""

import argparse
import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator

from mcx.cli import _options
from mcx.cli._input import read_values
from mcx.cli._misreading import Reader, judge
from mcx.cli._reading import ALL_COLUMNS, RAW_FORMATS, TEXT_FORMATS, Options, Reading
from mcx.cli._streams import replay, stream_of
from mcx.engines import Engine
from mcx.quality import battery
from mcx.quality._arrays import DOUBLE_BITS, MIN_N
from mcx.quality._battery import DEFAULT_N, LARGE_N, MAX_BITS

STANDARD_INPUT = "-"
MAX_COPY_IN_MEMORY = 2**26  # bytes of a pipe; beyond them, its copy moves to a temporary file

LIMITS = """\
A file needs 10,000 values. Its first 64 KiB decide its format, and a text's first 1,000 lines its layout. Text may
be in UTF-8, UTF-16 or UTF-32. It may have a header and a footer of up to 100 lines each, and comments after # or on
lines that start with %, // or !. Over 2**27 characters in a row without a number are an error. White space, commas,
semicolons, bars, quotes, brackets, = and runs of four or more colons separate values. Integers have up to 64 bits,
or 53 if written with a point or an exponent. Strings of over 16 hexadecimal digits are bytes, and those of over 20
decimal digits are single digits. Integers of several digits with no 8 or 9 are octal. Raw bytes that show no other
type are little-endian 32-bit words, or single bytes if there are under 40,000. The words of od and hexdump are
taken to be little-endian. Containers may be 4 deep, and a zip archive must hold one file. What is read from a pipe
is copied, after 64 MiB to a temporary file, so that it can be read again in up to 8 other ways before it is said to
fail."""


def _source(text: str) -> type[Engine] | str:
    """Return the engine of this name, or else the path."""
    try:
        return _options.engine_class(text)
    except argparse.ArgumentTypeError as error:
        if text == STANDARD_INPUT or os.path.exists(text):
            return text
        raise argparse.ArgumentTypeError(f"there is no file {text!r}, and {error}") from None


def _size(text: str) -> int:
    n = _options.whole_number(text)
    if not MIN_N <= n < 2**63:
        raise argparse.ArgumentTypeError(f"it must be at least {MIN_N}, and below 2**63")
    return n


def _bits(text: str) -> int:
    bits = _options.whole_number(text)
    if not 1 <= bits <= MAX_BITS:
        raise argparse.ArgumentTypeError(f"it must be from 1 to {DOUBLE_BITS}, or for integers to {MAX_BITS}")
    return bits


def _column(text: str) -> int:
    if text == "all":
        return ALL_COLUMNS
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError("it must be a column's number, from 1, or 'all'")
    return int(text)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(refuse=parser.error)
    parser.epilog = LIMITS
    parser.add_argument(
        "source",
        nargs="?",
        type=_source,
        metavar="SOURCE",
        help="a name that the engines command lists, in any case; a file or a device, as ./NAME if it has such a name; "
        "- or nothing for standard input",
    )
    _options.add_seed(parser)
    sizes = parser.add_mutually_exclusive_group()
    sizes.add_argument(
        "-n",
        "--n",
        type=_size,
        default=DEFAULT_N,
        help="values for each test, or the most to read; by default %(default)s",
    )
    sizes.add_argument("--large", action="store_const", dest="n", const=LARGE_N, help=f"the same as -n {LARGE_N}")
    parser.add_argument(
        "--bits", type=_bits, metavar="B", help="the bits of each integer, or leading bits of a uniform"
    )
    files = parser.add_argument_group("for a file that cannot be read without being told")
    files.add_argument(
        "--format",
        choices=RAW_FORMATS + TEXT_FORMATS,
        metavar="F",
        help=f"the type of raw values: {', '.join(RAW_FORMATS)}; or the notation of text: {', '.join(TEXT_FORMATS)}",
    )
    files.add_argument("--column", type=_column, metavar="K", help="the column of a table to test, from 1; or all")
    files.add_argument("--comma", choices=("separator", "decimal", "thousands"), help="what one between digits is")
    files.add_argument(
        "--skip", type=_options.whole_number, metavar="K", help="leave out the first K values, or K bytes if raw"
    )


def run(options: argparse.Namespace) -> int:
    return _test_engine(options) if isinstance(options.source, type) else _test_file(options)


def _test_engine(options: argparse.Namespace) -> int:
    if (options.format, options.column, options.comma, options.skip) != (None, None, None, None):
        options.refuse(
            "--format, --column, --comma and --skip are for a file; write ./NAME for one with an engine's name"
        )
    if (options.bits or 0) > DOUBLE_BITS:
        options.refuse(f"argument --bits: for an engine, it must be from 1 to {DOUBLE_BITS}")
    engine = options.source(options.seed)
    report = battery(engine, options.n, bits=options.bits)
    print(f"{report}, with seed {engine.seed_seq.entropy}")
    return 0 if report.passed else 1


def _test_file(options: argparse.Namespace) -> int:
    is_piped = options.source in (None, STANDARD_INPUT)
    if options.seed is not None:
        options.refuse("--seed is for an engine, not for a file or standard input")
    if is_piped and (sys.stdin is None or (options.source is None and sys.stdin.isatty())):
        options.refuse("name an engine or a file, or pipe the values in")
    name = "standard input" if is_piped else options.source
    try:
        with _reader(None if is_piped else options.source) as read:
            reading, report, signs = judge(read, Options(*(getattr(options, flag) for flag in Options._fields)))
    except (OSError, ValueError) as error:
        print(_in_ascii(f"python -m mcx test: cannot test {name}: {error}"), file=sys.stderr)
        return 2
    print(_in_ascii(f"read {name} as {reading.description}"))
    if report.n == options.n:
        print(f"stopped at {options.n:,} values; a larger -n tests more, if there are more")
    for sign in signs:
        print(f"note: {sign}; but that does not explain the failure")
    print(report)
    return 0 if report.passed else 1


@contextlib.contextmanager
def _reader(path: str | None) -> Iterator[Reader]:
    """Return a function that reads a file, or standard input, from its start each time."""
    with (
        contextlib.nullcontext(sys.stdin.buffer) if path is None else open(path, "rb") as file,
        tempfile.SpooledTemporaryFile(MAX_COPY_IN_MEMORY) as copy,
    ):

        def read(options: Options) -> Reading:
            if path is None or not os.path.isfile(path):
                return read_values(stream_of(replay(file, copy)), options)
            file.seek(0)
            return read_values(file, options)

        yield read


def _in_ascii(text: str) -> str:
    """Return text that any console can print, whatever the file's name or contents."""
    return text.encode("ascii", "backslashreplace").decode()
