"""``python -m wsl_hw`` is the command ``wsl-hw``."""

import sys

from wsl_hw.cli import main

if __name__ == "__main__":
    sys.exit(main())
