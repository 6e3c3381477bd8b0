"""Which instance each cell of a flattened and mapped design came from."""

import re
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_Json = Mapping[str, Any]
_PLACE = re.compile(r"([^|:]+):(\d+)\.\d+-(\d+)")


class Instances:
    """Of a module in Yosys's JSON. An instance is named by its path, as ``u_front.u_cordic``."""

    def __init__(self, module: _Json, top: str) -> None:
        self._top = top
        self._texts = {
            name: _PLACE.match(cell["attributes"].get("module_src", ""))
            for name, cell in module["cells"].items()
            if cell["type"] == "$scopeinfo"
        }
        self._seen_in: defaultdict[int, set[str]] = defaultdict(set)
        for name, wire in module["netnames"].items():
            for net in () if wire["hide_name"] else wire["bits"]:
                self._seen_in[net].add(self._instance(name))

    def _instance(self, name: str) -> str:
        """A name's path may end in generate blocks. A reader that flattens leaves only names."""
        path = name.rpartition(".")[0]
        while self._texts and path and path not in self._texts:
            path = path.rpartition(".")[0]
        return path

    def _holds(self, path: str, place: re.Match[str]) -> bool:
        text = self._texts.get(path)
        return bool(text and text[1] == place[1] and int(text[2]) <= int(place[2]) <= int(text[3]))

    def of_register(self, cell: _Json, outputs: Iterable[int]) -> str:
        """Its output has a name in each instance that sees it; its source line tells which."""
        seeing = {path for net in outputs for path in self._seen_in[net]}
        paths = sorted(seeing, key=lambda path: (-len(path), path))
        if self._texts and (place := _PLACE.match(cell["attributes"].get("src", ""))):
            paths = [path for path in paths if self._holds(path, place)] or [
                path for path in self._texts if self._holds(path, place)
            ]
        return next(filter(None, paths), self._top)

    def of_ram(self, name: str) -> str:
        return self._instance(name) or self._top


def nearest_downstream(
    ends: Iterable[tuple[str, int]], drivers: Mapping[int, Sequence[int]]
) -> dict[int, str]:
    """The mapper makes gates anew, so each goes to the owner of the nearest net in ``ends``.

    ``drivers`` has the inputs of the gate that drives each net.
    """
    owners: dict[int, str] = {}
    waiting = deque(ends)
    while waiting:
        owner, net = waiting.popleft()
        if net in drivers and net not in owners:
            owners[net] = owner
            waiting += ((owner, net) for net in drivers[net])
    return owners
