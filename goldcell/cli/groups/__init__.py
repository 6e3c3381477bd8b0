"""Every command, with its options and the wording of its result. Imports nothing heavy."""

from goldcell.cli.command import Command
from goldcell.cli.groups import (
    coverage,
    files,
    hardware,
    link,
    models,
    papers,
    planning,
    signals,
    study,
    tools,
)

_GROUPS = models, files, hardware, coverage, link, study, signals, planning, papers, tools
COMMANDS = {n: x for group in _GROUPS for n, x in vars(group).items() if isinstance(x, Command)}
