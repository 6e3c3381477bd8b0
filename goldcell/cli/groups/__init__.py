"""Every command, with its options and the wording of its result. Imports nothing heavy."""

from goldcell.cli.groups import (
    coverage,
    files,
    hardware,
    link,
    models,
    papers,
    planning,
    study,
    tools,
    weights,
)

COMMANDS = {
    name: command
    for group in (models, files, hardware, coverage, link, study, weights, planning, papers, tools)
    for name, command in group.COMMANDS.items()
}
