"""`python -m nerlab` is the `nerlab` command."""

import sys

from nerlab.cli import main

if __name__ == "__main__":
    sys.exit(main())
