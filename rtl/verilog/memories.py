"""A memory as a small module of its own, which a user can replace with a macro."""

from dataclasses import dataclass

from goldcell.rtl.verilog.comments import comment
from goldcell.rtl.verilog.layout import Declaration, module_head
from goldcell.rtl.verilog.marks import NO_COLLISIONS


@dataclass(frozen=True)
class Port:
    clock: int | None
    """Which of the memory's clocks it has. None for a read that answers at once."""
    edge: str = "posedge"
    has_enable: bool = True
    lanes: int = 1
    """Of a write: the parts of a word that have an enable each."""
    sees: tuple[int, ...] = ()
    """Of a read: the writes whose word it gives in a collision."""


@dataclass(frozen=True)
class MemoryShape:
    words: int
    width: int
    writes: tuple[Port, ...]
    reads: tuple[Port, ...]
    ignores_collisions: bool = False
    contents: tuple[int, ...] = ()
    """Of a ROM."""
    loses_contents: bool = False
    """Of a RAM that the design starts with words other than 0."""

    @property
    def is_rom(self) -> bool:
        return not self.writes

    @property
    def address_bits(self) -> int:
        return max((self.words - 1).bit_length(), 1)

    @property
    def collision(self) -> str | None:
        """What a read gives of a word that the same clock writes."""
        if self.is_rom:
            return None
        other = "undefined" if self.ignores_collisions else "the old word"
        seen = [
            f"{write} on {read}"
            for read, port in self.named_reads.items()
            for number, write in enumerate(self.named_writes)
            if number in port.sees
        ]
        if len(seen) == len(self.reads) * len(self.writes):
            return "the new word"
        return f"the new word of {' and of '.join(seen)}, and else {other}" if seen else other

    @property
    def kind(self) -> str:
        if self.is_rom:
            return f"rom_{self.words}x{self.width}"
        rule = {"the new word": "_write_first", "the old word": "_read_first"}
        ports = f"_{len(self.reads)}r{len(self.writes)}w".replace("_1r1w", "")
        return f"ram_{self.words}x{self.width}{ports}{rule.get(self.collision or '', '')}"

    @property
    def clocks(self) -> list[str]:
        count = len({port.clock for port in self.writes + self.reads} - {None})
        return ["clk"] if count == 1 else [f"clk{number}" for number in range(count)]

    @property
    def named_writes(self) -> dict[str, Port]:
        return _named("write", self.writes)

    @property
    def named_reads(self) -> dict[str, Port]:
        return _named("read", self.reads)

    @property
    def ports(self) -> str:
        writes = [] if self.is_rom else [_count(self.writes, "write")]
        return " and ".join([*writes, _count(self.reads, "read")])

    @property
    def about(self) -> str:
        size = f"{self.words} words of {self.width} bit{'s' * (self.width > 1)}"
        read = "A read answers one clock later"
        if any(port.clock is None for port in self.reads):
            read = "A read that has no enable answers at once"
        elif any(port.has_enable for port in self.reads):
            read += ", and its word stays while the read's enable is low"
        if self.is_rom:
            return f"ROM of {size}. {read}."
        rule = f"gives {self.collision}"
        if self.collision == "undefined":
            rule = "may give anything: the design never uses that word. The write must succeed"
        start = "The contents need no reset and no value at power-up"
        if self.loses_contents:
            start = "The design's initial contents are left out, so it powers up at any value"
        return (
            f"RAM of {size}, with {self.ports}. {read}. {start}.\n\n"
            f"Collision: a read of the address that the same clock writes {rule}."
        )


def _named(side: str, ports: tuple[Port, ...]) -> dict[str, Port]:
    return {f"{side}{n if ports[1:] else ''}": port for n, port in enumerate(ports)}


def _count(ports: tuple[Port, ...], side: str) -> str:
    return f"{len(ports)} {side} ports" if ports[1:] else f"one {side} port"


def _declarations(shape: MemoryShape) -> list[Declaration]:
    ports = [Declaration("input  wire", 1, name) for name in shape.clocks]
    for name, port in (shape.named_writes | shape.named_reads).items():
        if port.has_enable:
            ports.append(Declaration("input  wire", port.lanes, f"{name}_enable"))
        ports.append(Declaration("input  wire", shape.address_bits, f"{name}_address"))
        kind = "output wire" if port.clock is None else "output reg"
        kind = "input  wire" if name in shape.named_writes else kind
        ports.append(Declaration(kind, shape.width, f"{name}_data"))
    return ports


def _lanes(shape: MemoryShape, name: str, port: Port) -> list[tuple[str, str]]:
    """The enable and the bits of each part of a word."""
    if port.lanes == 1:
        return [(f"{name}_enable", "")]
    step = shape.width // port.lanes
    return [
        (f"{name}_enable[{n}]", f"[{(n + 1) * step - 1}:{n * step}]") for n in range(port.lanes)
    ]


def _rows(shape: MemoryShape, address: str, assign: str, indent: str) -> list[str]:
    digits, bits = -(-shape.width // 4), shape.address_bits
    rows = [
        f"  {bits}'d{number}: {assign} {shape.width}'h{word:0{digits}x};"
        for number, word in enumerate(shape.contents)
    ]
    rows = [f"case ({address})", *rows, f"  default: {assign} {shape.width}'bx;", "endcase"]
    return [indent + row for row in rows]


def _read(shape: MemoryShape, name: str, port: Port) -> list[str]:
    address, data = f"{name}_address", f"{name}_data"
    if port.clock is None:
        word = f"word_at({address})" if shape.is_rom else f"memory[{address}]"
        return [f"  assign {data} = {word};"]
    indent = "      " if port.has_enable else "    "
    lines = [f"{indent}{data} <= memory[{address}];"]
    if shape.is_rom:
        lines = _rows(shape, address, f"{data} <=", indent)
    for write, other in (list(shape.named_writes.items())[number] for number in port.sees):
        for enable, bits in _lanes(shape, write, other):
            lines.append(f"{indent}if ({enable} && {write}_address == {address})")
            lines.append(f"{indent}  {data}{bits} <= {write}_data{bits};")
    if port.has_enable:
        lines = [f"    if ({name}_enable) begin", *lines, "    end"]
    return [f"  always @({port.edge} {shape.clocks[port.clock]}) begin", *lines, "  end"]


def _writes(shape: MemoryShape) -> list[list[str]]:
    blocks: dict[str, list[str]] = {}
    for name, port in shape.named_writes.items():
        lines = blocks.setdefault(f"{port.edge} {shape.clocks[port.clock or 0]}", [])
        for enable, bits in _lanes(shape, name, port):
            lines.append(f"    if ({enable}) memory[{name}_address]{bits} <= {name}_data{bits};")
    return [[f"  always @({event}) begin", *lines, "  end"] for event, lines in blocks.items()]


def memory_module(shape: MemoryShape, name: str) -> str:
    bits, blocks = f"[{shape.width - 1}:0]", []
    if not shape.is_rom:
        mark = f"(* {NO_COLLISIONS} *) " * (shape.collision == "undefined")
        blocks = [[f"  {mark}reg {bits} memory [0:{shape.words - 1}];"], *_writes(shape)]
    elif any(port.clock is None for port in shape.reads):
        head = f"  function {bits} word_at(input [{shape.address_bits - 1}:0] address);"
        blocks = [[head, *_rows(shape, "address", "word_at =", "    "), "  endfunction"]]
    blocks += [_read(shape, *named) for named in shape.named_reads.items()]
    head_lines = [*comment(shape.about), *module_head(name, _declarations(shape))]
    return "\n\n".join("\n".join(block) for block in [head_lines, *blocks, ["endmodule\n"]])
