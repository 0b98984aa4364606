"""write an engine's bytes to standard output, for PractRand or dieharder"""

import argparse
import contextlib
import math
import sys
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mcx.cli import _names
from mcx.generator import Generator

PIECE = 2**18  # bytes


def configure(parser: argparse.ArgumentParser) -> None:
    _names.add_engine(parser)
    parser.add_argument("--bytes", type=_names.whole, metavar="N", help="by default, until the pipe closes")


def run(options: argparse.Namespace) -> int:
    if sys.stdout.isatty():
        print("these are raw bytes; send them to a pipe or a file", file=sys.stderr)
        return 2
    write(_pieces(Generator(options.engine(options.seed))), math.inf if options.bytes is None else options.bytes)
    return 0


def _pieces(rng: Generator) -> Iterator[bytes]:
    while True:
        yield rng.bytes(PIECE)


def write(pieces: Iterable[Any], left: float) -> None:
    with contextlib.suppress(ImportError, AttributeError, OSError):  # only a pipe on Linux can be widened
        import fcntl

        fcntl.fcntl(sys.stdout.fileno(), fcntl.F_SETPIPE_SZ, 4 * PIECE)
    for piece in pieces:
        octets = np.frombuffer(piece, np.uint8)
        sys.stdout.buffer.write(octets[: int(min(left, len(octets)))].data)
        left -= len(octets)
        if left <= 0:
            break
