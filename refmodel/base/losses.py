"""What the measures of a core's loss have in common."""

import math
from typing import Any


def worst_of(losses: list[dict[str, Any]]) -> dict[str, Any]:
    """A core of several modes reports its worst, and lists each under ``modes``."""
    worst = max(losses, key=lambda loss: math.inf if loss["loss_db"] is None else loss["loss_db"])
    return worst | ({"modes": losses} if losses[1:] else {})
