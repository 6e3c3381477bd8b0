"""A bit-true model that is fed a stream of any length, a piece at a time."""

from typing import Any

from numpy.typing import ArrayLike

from goldcell.api.job import load_arrays, make_job, one_input
from goldcell.api.model import input_warnings
from goldcell.api.options import ArraySource, ConfigSource
from goldcell.cores.core import Core
from goldcell.errors import InputError, in_python_terms
from goldcell.refmodel.base.streams import Arrays, Chunked, Saturating
from goldcell.summaries import Rows, Summarised


class ModelStream(Summarised):
    """The results of all calls, end to end, are the same however the input is cut."""

    def __init__(self, core: Core[Any], model: Chunked) -> None:
        self._core, self._model = core, model
        self._at_port = model if isinstance(model, Saturating) else Saturating()

    @in_python_terms
    def feed(self, arrays: ArraySource | None = None, **named: ArrayLike) -> Arrays:
        """Take the next piece, and give the output that is now certain."""
        return self._model.feed(load_arrays(self._core, one_input(self._core, arrays, named)))

    def flush(self) -> Arrays:
        """End the stream and give the rest. The next piece begins a new one."""
        return self._model.flush()

    @property
    def input_scale(self) -> float:
        """The gain control's factor on the latest cells."""
        return self._at_port.input_scale

    @property
    def saturations(self) -> dict[str, int]:
        """Since the model was opened."""
        return {name: int(count) for name, count in self._at_port.saturations.items()}

    @property
    def warnings(self) -> list[str]:
        return input_warnings(self._core.name, self.saturations)

    def _summary(self) -> tuple[str, Rows]:
        counts = ", ".join(f"{name}={n}" for name, n in self.saturations.items() if n)
        rows = {"saturations": [counts or "none"], "warnings": self.warnings}
        return f"A stream into {self._core.name}", rows


def stream(core: str, /, *, config: ConfigSource = None, **keys: Any) -> ModelStream:
    """Open the model of a core that keeps state from one piece of its input to the next."""
    job = make_job(core, keys, config)
    if job.core.chunked is None:
        raise InputError(f"{job.core.name} keeps no state between frames; use its model")
    return ModelStream(job.core, job.core.chunked(job.config))
