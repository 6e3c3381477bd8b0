"""Writes goldcell/configs.pyi from the catalogue: python tests/support/config_stub.py"""

import json
from collections import defaultdict
from pathlib import Path

import goldcell
from goldcell.api.config_classes import class_name
from goldcell.cores import core_names, find_core

STUB = Path(goldcell.__file__).with_name("configs.pyi")
_HEAD = """\
# Generated from each core's keys by `python tests/support/config_stub.py`. Do not edit.
# ruff: noqa: E501
# fmt: off
from dataclasses import dataclass
from typing import Literal, TypedDict

from goldcell.api.config_classes import CoreKeys
"""


def _hint(info):
    values = info.kind.values or (type(info.default),)
    names = [json.dumps(x) for x in values if isinstance(x, str)]
    # Numbers are not listed, so that a loop's variable can be given.
    types = [(x if isinstance(x, type) else type(x)) for x in values if not isinstance(x, str)]
    literal = [f"Literal[{', '.join(names)}]"] if names else []
    return " | ".join([*dict.fromkeys(x.__name__ for x in types), *literal])


def _field(name, info, has_default):
    value = json.dumps(info.default) if isinstance(info.default, str) else info.default
    allowed = "" if _hint(info).startswith(("bool", "Literal")) else f" [{info.kind.allowed}]"
    default = f" = {value}" * has_default
    return f'    {name}: {_hint(info)}{default}\n    """{info.about}{allowed}"""\n'


def _classes(core):
    name, own, stages = class_name(core.name), "", defaultdict(str)
    for key, info in core.config.key_info().items():
        stage, _, inner = key.rpartition(".")
        if stage:
            stages[stage] += _field(inner, info, False)
        else:
            own += _field(key, info, True)
    for stage, fields in stages.items():
        keys = f"_{name.removesuffix('Config')}{stage.capitalize()}"
        yield f"class {keys}(TypedDict, total=False):\n{fields}"
        own += f"    {stage}: {keys} = ...\n"
    head = f"@dataclass(frozen=True, kw_only=True)\nclass {name}(CoreKeys):"
    yield f'{head}\n    """{core.summary}."""\n{own}'


def stub_text():
    return "\n".join([_HEAD, *(x for name in core_names() for x in _classes(find_core(name)))])


if __name__ == "__main__":
    STUB.write_text(stub_text())
