"""Where the tests find their files."""

from pathlib import Path

SUPPORT = Path(__file__).parent
DATA = SUPPORT.parent / "data"
CHECKOUT = SUPPORT.parents[1]
