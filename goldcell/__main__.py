"""``python -m goldcell``."""

import sys

from goldcell.cli import main

if __name__ == "__main__":
    sys.exit(main())
