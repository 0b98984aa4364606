"""``python -m mcx``."""

import sys

from mcx.cli import main

if __name__ == "__main__":
    sys.exit(main())
