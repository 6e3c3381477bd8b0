"""The keys and ``tuser`` fields by which an LDPC encoder or decoder is given its code."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product
from typing import Any

from numpy.random import Generator

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    ANY,
    AUTO,
    Kind,
    integer,
    key,
    one_of,
    or_auto,
    parse_value,
)
from goldcell.refmodel.base.streams import Field
from goldcell.refmodel.fec.code_choice import RATE_NUMBERS, CodeChoice, rate_numbers
from goldcell.refmodel.fec.ldpc import families
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.families import NR_FEWEST_LAYERS, NR_LAYERS, NR_LIFTINGS
from goldcell.refmodel.fec.ldpc.matrix import MAX_LIFTING, Matrix, code_of_matrix
from goldcell.refmodel.fec.ldpc.matrix_file import COLUMNS, MATRIX, NONE, column_numbers
from goldcell.refmodel.fec.ldpc.staircase import ldpc_code_of
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.fec_codes import (
    ATSC3,
    CCSDS,
    FEC_STANDARDS,
    NR,
    S2X,
    T2,
    WIFI,
    FecCode,
    standard_of,
)

Names = Mapping[str, int | str]
"""The values of the keys that select one code."""

_KEYS = {NR: ("base_graph", "lifting", "layers"), WIFI: ("length", "rate")}
_KEYS |= {CCSDS: _KEYS[WIFI]} | dict.fromkeys(FEC_STANDARDS, ("frame", "rate"))
_RATES = dict.fromkeys([*RATE_NUMBERS, *rate_numbers(S2X), *rate_numbers(ATSC3), "7/8"])
_LENGTHS = dict.fromkeys(n for s in (WIFI, CCSDS) for n, _ in families.lengths_and_rates(s))
_WIFI_NUMBERS: dict[str, tuple[int | str, ...]] = {
    "rate": ("1/2", "2/3", "3/4", "5/6"),
    "length": (648, 1296, 1944),
}
_FIELDS = {
    NR: (
        Field("base_graph", Format(2, False), about="1 or 2"),
        Field("lifting", Format(9, False), about="the lifting size z itself"),
        Field("layers", Format(6, False), about="the graph's first rows that are used, from 4"),
    ),
    WIFI: tuple(
        Field(name, Format(2, False), about=", ".join(f"{n} is {x}" for n, x in enumerate(values)))
        for name, values in _WIFI_NUMBERS.items()
    ),
}


def _or_any(kind: Kind) -> Kind:
    def parse(value: object) -> object:
        return ANY if str(value).strip().lower() == ANY else kind.parse(value)

    return Kind(f"{kind.allowed} or {ANY}", parse, (*kind.values, ANY))


@dataclass(frozen=True, kw_only=True)
class LdpcChoice(CodeChoice):
    standard: str = key(
        T2,
        or_auto(standard_of(*FEC_STANDARDS, NR, WIFI, CCSDS)),
        "whose codes; dvb-t2 includes T2-Lite and L1; auto is dvb-t2, or none with your own code",
    )
    rate: str | None = key(
        None,
        or_auto(one_of(*_RATES, ANY)),
        "code rate; any takes it from tuser; auto is 2/3 or 10/15, and 1/2 in Wi-Fi and CCSDS",
    )
    length: int | str | None = key(
        None,
        or_auto(one_of(*_LENGTHS, ANY)),
        "bits sent, in Wi-Fi and CCSDS; any takes Wi-Fi's from tuser; "
        "auto is any with rate=any, else the shortest",
    )
    base_graph: int | str | None = key(
        None,
        or_auto(one_of(*NR_LAYERS, ANY)),
        "NR's graph; any takes it from tuser; auto is any with lifting=any, else 1",
    )
    lifting: int | str | None = key(
        None,
        or_auto(_or_any(integer(1, MAX_LIFTING))),
        "lifting size z; any takes NR's from tuser; auto is 384 in NR, or else the file's own",
    )
    layers: int | str | None = key(
        None,
        or_auto(_or_any(integer(NR_FEWEST_LAYERS, NR_LAYERS[1]))),
        "how many rows of NR's graph are used; any takes that from tuser; "
        "auto is any with lifting=any, else all",
    )
    code: Matrix | None = key(None, or_auto(MATRIX), "your own matrix, in place of a standard's")
    punctured: str = key(NONE, COLUMNS, "columns of your matrix that are not sent")
    shortened: str = key(NONE, COLUMNS, "columns of your matrix that are zeros, and not sent")

    def __getstate__(self) -> dict[str, Any]:
        """Without cached codes: a copy of a code would be a stranger to every cache."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def to_keys(self) -> dict[str, Any]:
        return super().to_keys() | ({"standard": AUTO} if self.code else {})

    def validate(self) -> None:
        self.fill({"standard": T2})
        for name in ("frame", "rate", "length", "base_graph", "lifting", "layers"):
            if getattr(self, name) is not None and name not in self.code_keys:
                if self.code:
                    raise InputError(f"{name} does not apply to a matrix of your own")
                *keys, last = self.code_keys
                hint = "; the rate is 22 / (20 + layers), or 10 / (8 + layers) in graph 2"
                raise InputError(
                    f"{name} does not apply to standard={self.standard}, whose code is chosen "
                    f"by {', '.join(keys)} and {last}{hint * (name == 'rate')}"
                )
        if self.code:
            self._check_matrix(self.code)
            return
        for name in ("punctured", "shortened"):
            if getattr(self, name) != NONE:
                raise InputError(f"{name} needs a matrix of your own, as in code=FILE")
        if self.has_bch:
            super().validate()
            return
        settled = self._nr_keys() if self.standard == NR else self._length_and_rate()
        for name, value in settled.items():
            object.__setattr__(self, name, value)

    def _check_matrix(self, matrix: Matrix) -> None:
        if self.standard != T2:
            raise InputError(f"code takes the place of standard={self.standard}; set one of them")
        lifting = self.lifting or matrix.lifting
        if not isinstance(lifting, int):
            raise InputError(f"{matrix.origin} needs one lifting size, as in lifting=27")
        if matrix.lifting not in (None, lifting):
            found = (
                "is not quasi-cyclic" if matrix.lifting == 1 else f"has lifting={matrix.lifting}"
            )
            raise InputError(f"lifting={lifting} was given, but {matrix.origin} {found}")
        object.__setattr__(self, "lifting", lifting)
        matrix.check(lifting)
        matrix.check_unsent(*self._unsent(matrix))
        _ = self.ldpc_codes

    def _unsent(self, matrix: Matrix) -> tuple[tuple[int, ...], tuple[int, ...]]:
        punctured = {*matrix.punctured, *column_numbers(self.punctured)}
        return tuple(sorted(punctured)), column_numbers(self.shortened)

    def idle_keys(self) -> dict[str, str]:
        return {"standard": "code=auto"} if self.code else {}

    @property
    def no_rtl(self) -> str | None:
        if self.code and self.lifting == 1:
            return "the matrix is not quasi-cyclic, so there is no RTL for it"
        return None

    def _nr_keys(self) -> dict[str, int | str | None]:
        lifting = parse_value("lifting in nr", one_of(*NR_LIFTINGS, ANY), self.lifting or 384)
        graph = self.base_graph or (ANY if lifting == ANY else 1)
        if isinstance(self.layers, int) and graph != 1:
            parse_value("layers of graph 2", integer(NR_FEWEST_LAYERS, NR_LAYERS[2]), self.layers)
        layers = self.layers or (ANY if lifting == ANY else None)
        return {"base_graph": graph, "lifting": lifting, "layers": layers}

    def _length_and_rate(self) -> dict[str, int | str | None]:
        pairs, where = families.lengths_and_rates(self.standard), f"in {self.standard}"
        either = [ANY] if self.standard == WIFI else []
        if self.length is not None:
            lengths = one_of(*dict(pairs), *either)
            parse_value(f"length {where}", lengths, self.length)
            where = f"at length {self.length} {where}"
        rates = dict.fromkeys(rate for n, rate in pairs if self.length in (None, ANY, n))
        rate = parse_value(f"rate {where}", one_of(*rates, *either), self.rate or next(iter(rates)))
        length = self.length or (ANY if rate == ANY else min(n for n, r in pairs if r == rate))
        return {"length": length, "rate": rate}

    @property
    def code_keys(self) -> tuple[str, ...]:
        """The keys that choose among the standard's codes."""
        return ("lifting",) if self.code else _KEYS[self.standard]

    @property
    def has_bch(self) -> bool:
        """Whether the codes are also :attr:`codes`, each with its BCH code."""
        return self.code is None and self.standard in FEC_STANDARDS

    @cached_property
    def codes(self) -> tuple[FecCode, ...]:
        return super().codes if self.has_bch else ()

    @cached_property
    def _names(self) -> dict[LdpcCode, Names]:
        if self.code:
            return {code_of_matrix(self.code, self.lifting, *self._unsent(self.code)): {}}
        if self.has_bch:
            return {ldpc_code_of(c): {"frame": c.frame, "rate": c.rate} for c in self.codes}
        if self.standard == NR:
            layers = self.layers if isinstance(self.layers, int) else None
            return {
                families.nr_code(graph, z, layers): {"base_graph": graph, "lifting": z}
                for graph, z in product(NR_LAYERS, NR_LIFTINGS)
                if self.base_graph in (graph, ANY) and self.lifting in (z, ANY)
            }
        make = families.wifi_code if self.standard == WIFI else families.ccsds_code
        return {
            make(length, rate): {"length": length, "rate": rate}
            for length, rate in families.lengths_and_rates(self.standard)
            if self.length in (length, ANY) and self.rate in (rate, ANY)
        }

    @cached_property
    def ldpc_codes(self) -> tuple[LdpcCode, ...]:
        """Every code of this core. With ``layers=any``, each has all its layers."""
        return tuple(self._names)

    @property
    def fewest_layers(self) -> int | None:
        """None unless ``tuser`` says how many layers a frame has."""
        return NR_FEWEST_LAYERS if self.layers == ANY else None

    def with_layers(self, code: LdpcCode, layers: int) -> LdpcCode:
        """One of NR's codes, cut to its first layers and their columns."""
        return families.nr_code(families.nr_graph_of(code), code.lifting, layers)

    def names_of(self, code: LdpcCode) -> Names:
        """The standard and the values of :attr:`code_keys` that select this code alone."""
        if self.code:
            return {}
        if self.standard != NR:
            return {"standard": self.standard, **self._names[code]}
        sizes = families.nr_graph_of(code), code.lifting, len(code.layers)
        return {"standard": NR, **dict(zip(self.code_keys, sizes, strict=True))}

    def frame_bits(self, code: LdpcCode) -> int:
        """The encoder's output: the bits that are sent, or in NR all, for the rate matching."""
        return code.n if self.standard == NR else code.sent_bits

    @property
    def mode_fields(self) -> tuple[Field, ...]:
        if self.has_bch:
            return super().mode_fields
        known = _FIELDS.get(self.standard, ())
        return tuple(field for field in known if getattr(self, field.name) == ANY)

    def ldpc_mode_of(self, code: LdpcCode) -> dict[str, int]:
        """The values of :attr:`mode_fields` that select a code."""
        names = self.names_of(code)
        if self.has_bch:
            return self.mode_of(FecCode(str(names["frame"]), str(names["rate"]), self.standard))
        values = {field.name: names[field.name] for field in self.mode_fields}
        if self.standard == WIFI:
            return {name: _WIFI_NUMBERS[name].index(value) for name, value in values.items()}
        return {name: int(value) for name, value in values.items()}

    @cached_property
    def _by_mode(self) -> dict[frozenset[tuple[str, int]], LdpcCode]:
        return {_but_layers(self.ldpc_mode_of(code)): code for code in self.ldpc_codes}

    def ldpc_code_of(self, mode: Mapping[str, int]) -> LdpcCode | None:
        """None for an unknown mode."""
        code = self._by_mode.get(_but_layers(mode))
        if code is None or self.fewest_layers is None:
            return code
        is_known = self.fewest_layers <= mode["layers"] <= len(code.layers)
        return self.with_layers(code, int(mode["layers"])) if is_known else None

    def drawn_ldpc_mode(self, code: LdpcCode, is_wrong: bool, rng: Generator) -> dict[str, int]:
        """For a stimulus: the code's mode, or an unknown one near it if this core has any."""
        mode = self.ldpc_mode_of(code)
        for index in rng.permutation(len(mode)) if is_wrong else ():
            field = self.mode_fields[index]
            near = [mode | {field.name: value} for value in range(1 << field.format.width)]
            if unknown := [other for other in near if self.ldpc_code_of(other) is None]:
                return unknown[rng.integers(len(unknown))]
        return mode


def _but_layers(mode: Mapping[str, int]) -> frozenset[tuple[str, int]]:
    return frozenset(item for item in mode.items() if item[0] != "layers")
