"""The command line, as the tests call it."""

import json
import shlex
from dataclasses import dataclass

from goldcell.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


class CommandLine:
    """Runs ``goldcell ...`` in this process, which saves importing numba for every call."""

    def __init__(self, capfd):
        self._capfd = capfd

    def __call__(self, line, status=0):
        outcome = Outcome(main(shlex.split(line)), *self._capfd.readouterr())
        assert outcome.status == status, outcome
        return outcome

    def json(self, line, status=0):
        return self(f"{line} --json", status).json

    def refuses(self, line, *named):
        outcome = self(line, status=2)
        assert outcome.out == ""
        (message,) = outcome.err.splitlines()
        assert "internal error" not in message
        assert all(name in message for name in named), message
