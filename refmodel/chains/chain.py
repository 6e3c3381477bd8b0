"""Stages in a row, fed a piece at a time: the one way in which receivers are wired."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from functools import partial
from typing import Any, Protocol

import numpy as np

from goldcell.refmodel.base.chain import COUNTER_BITS, ChainConfig
from goldcell.refmodel.base.streams import Field, Stream, StreamResult, Timing


class Stateful(Protocol):
    """A stage that holds some of its input back. It gives an array, or named arrays."""

    def feed(self, piece: Any, /) -> Any: ...

    def flush(self) -> Any: ...


Stages = Mapping[str, Callable[[Any], Any] | Stateful]
PortModels = Mapping[str, Callable[[Any, Stream], StreamResult]]


def _joined(first: Any, second: Any) -> Any:
    if isinstance(first, Mapping):
        return {name: _joined(values, second[name]) for name, values in first.items()}
    return np.concatenate([first, second])


class Chain:
    """Each stage takes what the one before gives, even if that is empty."""

    def __init__(self, stages: Stages, timing: Timing = nullcontext) -> None:
        self._stages, self._timing = stages, timing

    def feed(self, piece: Any, ends: bool = False) -> dict[str, Any]:
        """The taps: what each stage gave. With ``ends``, each also gives what it held back."""
        taps = {}
        for name, stage in self._stages.items():
            with self._timing(name):
                if piece is not None:
                    piece = stage(piece) if callable(stage) else stage.feed(piece)
                if ends and not callable(stage):
                    piece = stage.flush() if piece is None else _joined(piece, stage.flush())
            taps[name] = piece
        return taps

    def flush(self) -> dict[str, Any]:
        """End the stream. Stages ahead of the first that has state give None."""
        return self.feed(None, ends=True)


def _with_user(stream: Stream, fields: Iterable[Field], beside: Stream) -> Stream:
    user = {**beside.user, **stream.user}
    return Stream(stream.data, stream.lengths, {field.name: user[field.name] for field in fields})


def chain_stream(models: PortModels, config: ChainConfig, stream: Stream) -> StreamResult:
    """A chain of cores from port to port, with its ``tuser`` fields joined as in the RTL."""
    saturations: dict[str, int] = {}
    configs, ports = config.stages, config.ports

    def step(stage: str, given: Stream) -> Stream:
        own = configs[stage]
        result = models[stage](own, _with_user(given, own.input_layout.user, given))
        saturations.update({f"{stage}.{place}": n for place, n in result.saturations.items()})
        return _with_user(result.output, ports[stage].gives.user, given)

    taps = Chain({stage: partial(step, stage) for stage in configs}).feed(stream)
    return StreamResult(next(reversed(taps.values())), saturations, taps)


def status_of(config: ChainConfig, taps: Mapping[str, Stream]) -> dict[str, int]:
    """What the counters show once all words have left. An older set's taps may lack some."""
    status = {}
    for counter in config.counters:
        tap = taps.get(counter.stage)
        if tap is None or counter.field not in (None, *tap.user):
            continue
        values = tap.lengths if counter.field is None else tap.user[counter.field]
        total = np.sum(values, dtype=np.int64) if counter.sums else np.count_nonzero(values)
        status[f"status_{counter.name}"] = int(total) % (1 << COUNTER_BITS)
    return status
