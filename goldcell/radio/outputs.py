"""The files of a reception: one, or one for each PLP as it turns up."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes
from goldcell.vectors.io.streamed_files import (
    check_outputs,
    is_pipe,
    refuse_inputs,
    writing_streams,
)


class StreamFiles:
    """Each appears whole when ``stack`` closes without an error. A PLP of None is DVB-T's."""

    def __init__(self, out: str, for_each_plp: bool) -> None:
        self._target, self._for_each_plp = (target := Path(out)), for_each_plp
        self._is_folder = target.is_dir() or out.endswith("/") or not target.suffix
        self._files: dict[Path, IO[bytes]] = {}
        if for_each_plp and is_pipe(target):
            raise InputError("plp=all writes several files, so OUT cannot be a pipe")
        if not for_each_plp:
            check_outputs([target])

    def start(self, stack: ExitStack, inputs: Sequence[Path]) -> None:
        self._stack, self._inputs = stack, inputs
        if not self._for_each_plp:
            self._file(None)

    def path_of(self, plp: int | None) -> Path:
        target = self._target
        if self._for_each_plp and self._is_folder:
            return target / ("stream.ts" if plp is None else f"plp{plp}.ts")
        if self._for_each_plp and plp is not None:
            return target.with_stem(f"{target.stem}_plp{plp}")
        return target

    def _file(self, plp: int | None) -> IO[bytes]:
        if (path := self.path_of(plp)) not in self._files:
            refuse_inputs([path], self._inputs)
            check_outputs([path])
            (self._files[path],) = self._stack.enter_context(writing_streams([path]))
        return self._files[path]

    def write(self, plp: int | None, packets: Bytes) -> None:
        file = self._file(plp)
        file.write(packets.tobytes())
        file.flush()

    @property
    def paths(self) -> list[Path]:
        return [path for path in self._files if not is_pipe(path)]
