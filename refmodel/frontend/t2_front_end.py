"""Follow a DVB-T2 signal from frame to frame, down to de-interleaved cells."""

import math
from collections.abc import Generator
from functools import lru_cache

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Cells, Order32
from goldcell.refmodel.frontend.blocks import Block, Capture, Reading
from goldcell.refmodel.frontend.demodulator import (
    Lock,
    Symbols,
    demodulate,
    normalised,
    symbols_present,
)
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.frontend.plp_choice import PlpChoice
from goldcell.refmodel.frontend.t2_acquisition import plain_cells, read_pre, sources_of
from goldcell.refmodel.frontend.t2_plps import PlpCollector, in_rows
from goldcell.refmodel.frontend.t2_signalling import (
    keys_of,
    lacking,
    mode_of,
    post_code_of,
)
from goldcell.refmodel.ofdm.mode import P1_SAMPLES
from goldcell.refmodel.ofdm.t2_frame import T2Layout, layout_of
from goldcell.refmodel.transport.signalling import l1
from goldcell.refmodel.transport.signalling.schedule import Cadence


@lru_cache(maxsize=2)
def _post_sources(layout: T2Layout, post_cells: int) -> Order32:
    try:
        return sources_of(layout, layout.parts(post_cells).post)
    except ValueError:
        raise lacking("more L1 than its P2 symbols hold") from None


class _PostReader:
    """Each frame's L1-post, or what stands in for one that is lost."""

    def __init__(self, layout: T2Layout, pre: l1.Values, log: ReceptionLog) -> None:
        self._pre, self._log, self._code = pre, log, post_code_of(pre, layout.mode)
        self._sources = _post_sources(layout, self._code.cells)
        self._seen: dict[int, l1.Post] = {}
        self._period, self._is_static = 1, True
        self.last: l1.Post | None = None
        self.frame_idx: int | None = None
        self.follows = False
        """Whether this frame has the number that was due."""

    def _stand_in(self) -> l1.Post | None:
        """What the frame before foretold, or else a schedule that has never changed."""
        if self.last is None or self.frame_idx is None:
            return None
        if (told := self.last.following) and told.common["frame_idx"] == self.frame_idx:
            return told
        post = self._seen.get(self.frame_idx % self._period) if self._is_static else None
        return post and l1.Post({**post.common, "frame_idx": self.frame_idx}, post.plps)

    def _learn(self, post: l1.Post) -> None:
        self._period = math.lcm(*(Cadence.of(plp).interval for plp in post.plps))
        phase = post.common["frame_idx"] % self._period
        self._is_static &= _schedule(self._seen.get(phase, post)) == _schedule(post)
        self._seen[phase] = post

    def read(self, y: Cells, h: Cells, noise_var: float) -> l1.Post | None:
        self.follows = self.frame_idx is not None
        if self.frame_idx is not None:
            self.frame_idx = (self.frame_idx + 1) % max(self._pre["num_t2_frames"], 1)
        bits = self._code.decode(y[self._sources], h[self._sources], noise_var)
        if bits is None:
            self._log.counts["l1_failures"] += 1
            return self._stand_in()
        try:
            post = l1.read_post(self._pre, bits[: -l1.CRC_BITS])
        except ValueError as error:
            self._log.refuse(lacking(str(error)))
            return None
        self._learn(post)
        self.follows = post.common["frame_idx"] == self.frame_idx
        self.last, self.frame_idx = post, post.common["frame_idx"]
        return post


def _schedule(post: l1.Post) -> list[tuple[int, int, int]]:
    return [(plp["plp_id"], plp["plp_start"], plp["plp_num_blocks"]) for plp in post.plps]


def _extension_samples(pre: l1.Values, post: l1.Post, frame_idx: int) -> int:
    """The length of the future extension frame that comes next, if one does."""
    common = post.common
    if not pre["s2"] & 1 or (frame_idx + 1) % max(common["fef_interval"], 1):
        return 0
    return common["fef_length_msb"] << 22 | common["fef_length"]


def _only_p2_is_hit(symbols: Symbols, p2_symbols: int, noise_before: float) -> bool:
    """Then the L1 of the frame before serves. After a slip the data symbols are noisy too."""
    p2, data = np.split(symbols.trust == 1, [p2_symbols])
    return not p2.all() and 2 * data.sum() > len(data) and symbols.noise_var < 4 * noise_before


def follow_t2(
    capture: Capture, choice: PlpChoice, pre: l1.Values, lock: Lock
) -> Generator[Block, None, float]:
    """Returns the place from which to search again, once a frame is not as was expected."""
    recording, log, mode = capture.recording, capture.log, mode_of(pre, capture.bandwidth)
    layout = layout_of(mode, mode.symbols)
    shape, usual, known = layout.shape, 0.0, set[int]()
    resume = lock.later(shape.size).place
    try:
        posts = _PostReader(layout, pre, log)
    except InputError as error:
        log.refuse(error)
        return resume
    collector = PlpCollector(layout, pre["l1_post_size"], log)
    while (present := symbols_present(recording, lock, shape, mode.symbols)) >= mode.p2_symbols:
        symbols = demodulate(recording, lock, layout.grid, capture.estimator, slice(present), log)
        noise_var = symbols.noise_var
        with log.timing("signalling"):
            y, h = plain_cells(layout, *normalised(symbols))
            decoded = read_pre(layout, y, h, noise_var)
            if decoded != pre and (decoded or not _only_p2_is_hit(symbols, mode.p2_symbols, usual)):
                return resume
            post = posts.read(y, h, noise_var)
            usual = noise_var if decoded else 0.0
        if posts.last is None or posts.frame_idx is None:
            if log.counts["l1_failures"]:
                log.note("there is a DVB-T2 signal, but its L1-post could not always be decoded")
            return resume
        if present < mode.symbols:
            log.note("the recording ends within a T2 frame, of which whole TI blocks are kept")
        if not posts.follows:
            collector.miss(None)
        try:
            chosen = choice.among(post) if post else None
        except InputError as error:
            chosen = None
            log.refuse(error)
        if post is None or chosen is None:
            collector.miss(posts.frame_idx)
        else:
            with log.timing("de-interleaving"):
                pieces = collector.take(post, chosen, y, h, noise_var, present)
                y, h = in_rows(pieces) if pieces else (y, h)
            if contents := tuple(piece.whole for piece in pieces):
                del pieces
                yield Block(
                    mode=contents[0].mode,
                    keys=keys_of(pre, post, mode, chosen.plps[chosen.main]),
                    y=y,
                    h=h,
                    noise_var=noise_var,
                    first=0,
                    follows=bool(known) and not known & collector.lost,
                    start_seconds=lock.place / capture.rate,
                    seconds=mode.frame_seconds,
                    readings={0: Reading.of(capture, symbols, range(present))},
                    selection=chosen,
                    contents=contents,
                    intact=frozenset(known - collector.lost),
                )
                known = (known - collector.lost) | {whole.plp for whole in contents}
                collector.lost.clear()
            else:
                log.search_failure = f"there is no whole interleaving frame of PLP {chosen.main}"
        resume = symbols.lock.later(shape.size).place
        recording.release(resume - shape.length * capture.step)
        extension = _extension_samples(pre, posts.last, posts.frame_idx)
        length = mode.symbols * shape.length + extension + P1_SAMPLES
        lock = symbols.lock.later(length)
        if not recording.reaches(lock.place + 1) and (symbols.trust[:present] == 1).all():
            return lock.place  # the last frame was sound, and can hide no other signal
        del symbols, y, h
    return resume
