"""What makes a chain a back end: packets out, with the counters beside them."""

from dataclasses import replace

import numpy as np

from goldcell.refmodel.base.streams import Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.chains.backend.config import BackendConfig
from goldcell.refmodel.chains.chain import status_of
from goldcell.refmodel.transport.bb.model import packet_arrays


def _errors_of(words: Stream) -> Ints:
    """As the outer decoders give it, with -1 for a word that failed or was a bad frame."""
    lost = (words.user["failed"] != 0) | (words.user["bad_frame"] != 0)
    return np.where(lost, -1, words.user["errors"].astype(np.int32))


def with_faults(config: BackendConfig, result: StreamResult) -> StreamResult:
    """A chain's result, with counts of what a user must be told of."""
    status = status_of(config, result.taps)
    counts = {name: status.get(f"status_{name}", 0) for name in ("failed", "bad_frames")}
    counts["no_packets"] = int(not result.output.words)
    found = {name: count for name, count in counts.items() if count}
    return replace(result, saturations={**result.saturations, **found})


def output_arrays(config: BackendConfig, result: StreamResult) -> Arrays:
    """The packets, the counters, and the decoders' verdict on each word."""
    taps = result.taps
    status = {name: np.array(n) for name, n in status_of(config, taps).items()}
    own = {name: x for name, x in taps["decoder"].user.items() if name == "iterations"}
    errors = _errors_of(taps["bch" if "bch" in taps else "rs"])
    return {**packet_arrays(result.output), **own, "errors": errors, **status}
