"""goldcell's vectors inside your own cocotb tests. See docs/own-rtl.md."""

from goldcell.api.stored_sets import stored_rerunner
from goldcell.cocotb_tests import scoreboard
from goldcell.cocotb_tests.driver import Driver
from goldcell.vectors.comparison import Rerun
from goldcell.vectors.vector_set import load_vector_set as load_vectors

__all__ = ["Driver", "Scoreboard", "load_vectors"]


class Scoreboard(scoreboard.Scoreboard):
    """Judges a core's output as ``goldcell check`` does, with the model's help in a diagnosis."""

    def _rerun(self) -> Rerun:
        return stored_rerunner(self._vectors)
