"""Which PLPs of a T2 frame are wanted."""

from collections.abc import Iterable

from goldcell.errors import InputError
from goldcell.refmodel.frontend.blocks import Selection
from goldcell.refmodel.frontend.config import ALL_PLPS, ReceiverConfig
from goldcell.refmodel.frontend.t2_signalling import GENERIC_STREAM, lacking
from goldcell.refmodel.transport.signalling import l1


def in_words(ids: Iterable[int]) -> str:
    names = [str(plp_id) for plp_id in ids]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "none"


def _is_common(plp: l1.Values) -> bool:
    return plp["plp_type"] == l1.COMMON_PLP


class PlpChoice:
    """A PLP that was chosen by default stays so while it is listed, lest two streams be spliced."""

    def __init__(self, config: ReceiverConfig) -> None:
        self._wanted, self._merge = config.plp, config.merge
        self._main: int | None = None

    def among(self, post: l1.Post) -> Selection:
        """Raises InputError if the frame has no such PLP with a transport stream."""
        plps, wanted = {plp["plp_id"]: plp for plp in post.plps}, self._wanted
        if isinstance(wanted, int) and wanted not in plps:
            raise InputError(f"the signal has no PLP {wanted}; it has {in_words(plps)}")
        if wanted is None and self._main in plps:
            wanted = self._main
        streams = {n: plp for n, plp in plps.items() if plp["plp_payload_type"] == l1.PAYLOAD_TS}
        usable = [n for n in streams if wanted in (n, None, ALL_PLPS)]
        if not usable:
            raise lacking(GENERIC_STREAM if plps else "no PLP")
        if self._main is None or self._main not in usable:
            self._main = min(usable, key=lambda n: (_is_common(plps[n]), plps[n]["plp_type"]))
        commons = {plp["plp_group_id"]: n for n, plp in streams.items() if _is_common(plp)}
        outputs = {
            n: commons.get(plps[n]["plp_group_id"])
            if self._merge and not _is_common(plps[n])
            else None
            for n in (usable if wanted == ALL_PLPS else [self._main])
        }
        return Selection(plps, self._main, outputs)
