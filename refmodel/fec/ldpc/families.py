"""The LDPC codes of 5G NR, Wi-Fi and CCSDS, from their tables."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np

from goldcell.refmodel.fec.ldpc.code import Circulant, Layer, LdpcCode
from goldcell.refmodel.standards.fec_codes import CCSDS, NR, WIFI
from goldcell.refmodel.standards.tables import load_table

NR_LAYERS = {1: 46, 2: 42}
"""Of each base graph."""
NR_FEWEST_LAYERS = 4
NR_PUNCTURED_COLUMNS = 2
NR_LIFTING_SETS = {
    z: index for index, sizes in enumerate(load_table("nr_codes")["lifting_sets"]) for z in sizes
}
NR_LIFTINGS = tuple(sorted(NR_LIFTING_SETS))


def layers_of_grid(grid: Iterable[Sequence[int]]) -> tuple[Layer, ...]:
    """From a shift for each block, or -1 for none."""
    return tuple(
        tuple(Circulant(column, shift) for column, shift in enumerate(row) if shift >= 0)
        for row in grid
    )


def nr_graph(base_graph: int) -> Any:
    return load_table("nr_codes")["base_graphs"][str(base_graph)]


@cache
def _nr_layers(base_graph: int, lifting_set: int, count: int) -> tuple[Layer, ...]:
    if count < NR_LAYERS[base_graph]:
        return _nr_layers(base_graph, lifting_set, NR_LAYERS[base_graph])[:count]
    layers: list[list[Circulant]] = [[] for _ in range(count)]
    for row, column, *shifts in nr_graph(base_graph)["entries"]:
        layers[row].append(Circulant(column, shifts[lifting_set]))
    return tuple(map(tuple, layers))


def nr_code(base_graph: int, lifting: int, layers: int | None = None) -> LdpcCode:
    """The graph's first layers, and their columns. All sizes of a set share one ``layers``."""
    return _nr_code(base_graph, lifting, layers or NR_LAYERS[base_graph])


@cache
def _nr_code(base_graph: int, lifting: int, layers: int) -> LdpcCode:
    information_columns = nr_graph(base_graph)["information_columns"]
    return LdpcCode(
        name=f"{NR} graph {base_graph} z={lifting} with {layers} layers",
        lifting=lifting,
        columns=information_columns + layers,
        layers=_nr_layers(base_graph, NR_LIFTING_SETS[lifting], layers),
        information=np.arange(information_columns * lifting),
        punctured=frozenset(range(NR_PUNCTURED_COLUMNS)),
    )


def nr_graph_of(code: LdpcCode) -> int:
    return 1 if code.k == nr_graph(1)["information_columns"] * code.lifting else 2


def lengths_and_rates(standard: str) -> list[tuple[int, str]]:
    """Of Wi-Fi's codes or of CCSDS's. A length counts the bits that are sent."""
    codes = load_table(f"{standard}_codes")["codes"]
    return [(int(length), rate) for length, rates in codes.items() for rate in rates]


@cache
def wifi_code(length: int, rate: str) -> LdpcCode:
    entry = load_table("wifi_codes")["codes"][str(length)][rate]
    lifting, grid = entry["lifting"], entry["shifts"]
    return LdpcCode(
        name=f"{WIFI} {length} {rate}",
        lifting=lifting,
        columns=length // lifting,
        layers=layers_of_grid(grid),
        information=np.arange(length - len(grid) * lifting),
    )


@cache
def ccsds_code(length: int, rate: str) -> LdpcCode:
    """C2's checks are not independent, which leaves two bits among its parity to the message."""
    entry = load_table("ccsds_codes")["codes"][str(length)][rate]
    lifting, rows = entry["lifting"], entry["layers"]
    columns = length // lifting + entry["punctured_columns"]
    first = range((columns - len(rows)) * lifting)
    return LdpcCode(
        name=f"{CCSDS} {length} {rate}",
        lifting=lifting,
        columns=columns,
        layers=tuple(tuple(map(Circulant, row[::2], row[1::2])) for row in rows),
        information=np.array([*first, *entry.get("free_parity", [])]),
        punctured=frozenset(range(length // lifting, columns)),
    )
