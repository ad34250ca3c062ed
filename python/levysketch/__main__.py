"""`python -m levysketch`."""

import sys

from levysketch.cli import main

if __name__ == "__main__":
    sys.exit(main())
