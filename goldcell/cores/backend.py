"""What makes a chain a back end: packets out, with the counters beside them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from goldcell.cores.chain import status_of
from goldcell.cores.core import Core, LossMeasure
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.chains.backend.config import BackendConfig
from goldcell.refmodel.chains.backend.loss import BackendConditions, Receive
from goldcell.refmodel.transport.bb.model import PACKET_ARRAYS, packet_arrays

C = TypeVar("C", bound=BackendConfig)


def errors_of(words: Stream) -> Ints:
    """As the outer decoders give it, with -1 for a word that failed or was a bad frame."""
    lost = (words.user["failed"] != 0) | (words.user["bad_frame"] != 0)
    return np.where(lost, -1, words.user["errors"].astype(np.int32))


def backend_core(
    chain: Core[C],
    details: Callable[[Mapping[str, Stream]], Arrays],
    measure: Callable[[C, Receive, str, int], dict[str, Any]],
) -> Core[C]:
    """``details`` gives the chain's own output arrays, from its taps."""

    def model(config: C, stream: Stream) -> StreamResult:
        result = chain.model(config, stream)
        status = status_of(config, result.taps)
        counts = {name: status.get(f"status_{name}", 0) for name in ("failed", "bad_frames")}
        counts["no_packets"] = int(not result.output.words)
        found = {name: count for name, count in counts.items() if count}
        return replace(result, saturations={**result.saturations, **found})

    def model_arrays(config: C, arrays: Arrays) -> ArrayResult:
        stream, at_input = chain.to_stream(config, arrays)
        result = model(config, stream)
        status = {name: np.array(n) for name, n in status_of(config, result.taps).items()}
        outputs = {**packet_arrays(result.output), **details(result.taps), **status}
        return ArrayResult(outputs, {**at_input, **result.saturations})

    def measure_loss(config: C, conditions: BackendConditions, seed: int) -> dict[str, Any]:
        return measure(config, lambda x: model_arrays(config, x).arrays, conditions.channel, seed)

    counters = {f"status_{counter.name}": counter.about for counter in chain.config.counters}
    return replace(
        chain,
        model=model,
        model_arrays=model_arrays,
        output_arrays={**PACKET_ARRAYS, **chain.output_arrays, **counters},
        loss=LossMeasure(BackendConditions, measure_loss),
    )
