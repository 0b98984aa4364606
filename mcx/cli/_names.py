"""Arguments that several commands take."""

import argparse
from decimal import Decimal, InvalidOperation

from mcx.engines import ENGINES, Engine


def engine(name: str) -> type[Engine]:
    for known, kind in ENGINES.items():
        if known.lower() == name.lower():
            return kind
    raise argparse.ArgumentTypeError(f"there is no engine {name!r}; choose from {', '.join(ENGINES)}")


def whole(text: str) -> int:
    """Such as 1000000 or 1e6."""
    try:
        number = Decimal(text)
        if number.is_finite() and 0 <= number < 2**512 and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up, such as 1000 or 1e9")


def add_engine(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("engine", type=engine, metavar="ENGINE", help="a name that the engines command lists")
    parser.add_argument("--seed", type=whole, metavar="S", help="by default, fresh entropy")
