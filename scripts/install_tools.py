"""Install packages of conda-forge: install_tools.py PREFIX SPEC...

`./run` starts this in a throwaway environment that has py-rattler and PyYAML.
"""

from __future__ import annotations

import asyncio
import os
import sys
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import rattler
import yaml

CHANNEL = "conda-forge"
# Where conda and mamba look, from the weakest to the strongest.
_FOLDERS = ("/etc/conda", "$CONDA_ROOT", "$XDG_CONFIG_HOME/conda", "~/.config/conda", "~/.conda")
_FILES = (
    *(f"{folder}/{name}" for folder in _FOLDERS for name in (".condarc", "condarc")),
    *("~/.condarc", "~/.mambarc", "$CONDARC", "$MAMBARC"),
)


def conda_settings() -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for name in _FILES:
        path = Path(os.path.expandvars(name)).expanduser()
        if path.is_file():
            settings |= yaml.safe_load(path.read_bytes()) or {}
    if alias := os.environ.get("CONDA_CHANNEL_ALIAS") or os.environ.get("MAMBA_CHANNEL_ALIAS"):
        settings["channel_alias"] = alias
    if channels := os.environ.get("CONDA_CHANNELS"):
        settings["channels"] = channels.split(",")
    return settings


def channel(settings: dict[str, Any]) -> str:
    """The mirror of conda-forge that the settings name, or else conda-forge itself."""
    roots = (settings.get("custom_channels") or {}).get(CHANNEL), settings.get("channel_alias")
    listed = [url.strip().rstrip("/") for url in settings.get("channels") or ()]
    mirrors = [
        *(settings.get("mirrored_channels") or {}).get(CHANNEL, ()),
        *(settings.get("custom_multichannels") or {}).get(CHANNEL, ()),
        *(url for url in listed if url.endswith(f"/{CHANNEL}")),
        *(f"{root.rstrip('/')}/{CHANNEL}" for root in roots if root),
    ]
    return os.path.expandvars(mirrors[0]) if mirrors else CHANNEL


async def install(prefix: str, *specs: str) -> None:
    source = channel(conda_settings())
    # The host alone, as the rest of a mirror's address may hold a password or a token.
    if host := urlsplit(source).hostname:
        print(f"run: using your conda mirror at {host}", file=sys.stderr)
    machine = rattler.VirtualPackage.detect()
    records = await rattler.solve([source], specs, virtual_packages=machine)
    await rattler.install(records, prefix, show_progress=sys.stderr.isatty())


if __name__ == "__main__":
    try:
        asyncio.run(install(*sys.argv[1:]))
    except Exception as error:  # rattler's errors have no base of their own
        print(f"run: {error}", file=sys.stderr)
        os._exit(1)
    # A thread of rattler's can still be in Python as it shuts down, which aborts the process.
    os._exit(0)
