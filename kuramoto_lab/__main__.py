"""``python -m kuramoto_lab`` is the ``kuramoto-lab`` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
