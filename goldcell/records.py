"""The records inside results. Each is a plain dict, the same as in the command's JSON."""

from pathlib import Path
from typing import Any, NotRequired, TypedDict

Keys = dict[str, Any]
"""A design's keys by name. Which there are, and their types, depend on the core or the link."""


class CoreEntry(TypedDict):
    name: str
    summary: str
    has_rtl: bool


class KeyEntry(TypedDict):
    default: bool | int | float | str
    allowed: str
    about: str


class PortField(TypedDict):
    name: str
    width: int
    signed: bool
    frac_bits: int
    """A raw value stands for ``raw / 2**frac_bits``."""
    lanes: int
    offset: int
    """Lane n starts at bit ``offset + n * stride`` of its signal."""
    stride: int
    format: str
    about: str


class Port(TypedDict):
    tdata_width: int
    tuser_width: int
    tdata: list[PortField]
    tuser: list[PortField]
    arrays: dict[str, str]
    optional_arrays: NotRequired[dict[str, str]]


class StatusPort(TypedDict):
    name: str
    width: int
    about: str


class LossRecord(TypedDict):
    loss_db: float | None
    uncertainty_db: float | None
    method: str
    cn_db: NotRequired[float]
    measure: NotRequired[str]
    frames: NotRequired[int]
    cells: NotRequired[int]
    information_loss_db: NotRequired[float | None]
    modes: NotRequired[list["LossRecord"]]
    with_decoder: NotRequired["LossRecord | None"]
    against_ours: NotRequired["RelativeLossRecord | None"]
    # Where it was measured. Each core names those that it has.
    standard: NotRequired[str]
    modulation: NotRequired[str]
    rotation: NotRequired[bool]
    frame: NotRequired[str]
    rate: NotRequired[str]
    fft: NotRequired[str]
    first_symbol: NotRequired[str]
    hierarchy: NotRequired[int | str]
    priority: NotRequired[str]
    channel: NotRequired[str]
    erasures: NotRequired[float]
    correlation: NotRequired[float]
    xpd_db: NotRequired[float]
    margin_db: NotRequired[float]


class RelativeLossRecord(TypedDict):
    loss_db: float | None
    uncertainty_db: float | None
    measure: str
    ours: float
    theirs: float
    cn_db: float
    frames: int
    method: str
    faults: tuple[str, ...]
    levels: tuple[dict[str, float | None], ...]
    lanes: tuple[dict[str, float], ...]
    against_floating: dict[str, float | None] | None


class ErrorRates(TypedDict):
    ber: float
    ber_low: float
    ber_high: float
    """The top of the 95 % interval. Where no error was seen, ``ber`` is 0 and this bounds it."""
    fer: float
    fer_low: float
    fer_high: float
    bit_errors: int
    frame_errors: int


class BerPoint(ErrorRates):
    cn_db: float
    es_n0_db: float
    eb_n0_db: float
    frames: int
    stages: dict[str, ErrorRates]
    iterations: NotRequired[float]
    packets: NotRequired[int]
    packet_errors: NotRequired[int]
    per: NotRequired[float]
    per_low: NotRequired[float]
    per_high: NotRequired[float]


class Capacities(TypedDict):
    ergodic: float
    ergodic_uncertainty: float
    outage: float
    outage_uncertainty: float


class CapacityPoint(TypedDict):
    cn_db: float
    siso: Capacities
    simo: Capacities
    alamouti: Capacities
    mimo: Capacities


class EffectiveBits(TypedDict):
    rate: str
    one_transmitter: float
    two_transmitters: float


class Weights(TypedDict):
    name: str
    lambda0: float
    gamma0: float
    lambda1: float
    gamma1: float
    llr_rms_error: float


class Covered(TypedDict):
    covered: int
    total: int
    missed: list[str]
    """The first 200."""


class CoverageBin(TypedDict):
    kind: str
    name: str
    hits: int


class Transmitter(TypedDict):
    name: str
    delay_us: float
    start_delay_us: float
    min_delay_us: float
    max_delay_us: float


class Recording(TypedDict):
    samples: int
    sample_rate: float
    sample_format: str
    carrier_offset_hz: float | None
    clock_offset_ppm: float | None
    inverted: bool | None
    cn_db: float | None


class ExperimentEntry(TypedDict):
    name: str
    paper: str
    about: str
    method: str


class ClaimRow(TypedDict):
    name: str
    experiment: str
    claim: str
    paper: float | None
    paper_text: str
    accepted: list[float | None]
    unit: str
    measured: float | None
    measured_text: str
    uncertainty: float | None
    frames: int | None
    agrees: bool
    certain: bool
    check: bool


class StudyCondition(TypedDict):
    description: str
    reference: Keys
    cn_db: float


class StudyLimits(TypedDict):
    max_loss_db: float | None
    gain_headroom_db: float
    max_area: float | None
    max_energy: float | None
    min_throughput_mbps: float | None
    precision_db: float


class StudyCost(TypedDict):
    measure: str
    target: str
    unit: str
    rule: str
    ram_weight: float
    dsp_weight: float | None
    clock_mhz: float
    timed: bool


class StudyCurve(TypedDict):
    status: str | None
    required_cn_db: float | None
    uncertainty_db: float | None
    frames: int
    points: list[dict[str, float]]


class DesignLink(StudyCurve):
    loss_db: float | None
    loss_uncertainty_db: float | None
    seed: int
    precision_db: float | None
    reference: StudyCurve


class DesignRecord(TypedDict):
    id: int
    """Its number in the figures."""
    name: str | None
    label: str
    keys: Keys
    """The study's keys that have an effect in it."""
    status: str
    """``measured``, ``estimated``, ``model-only`` or ``failed``. For the last, ``error`` says
    why."""
    error: str | None
    on_front: bool
    meets: bool | None
    """None unless it was measured."""
    misses: list[str] | None
    """The limits that it misses: ``loss``, ``area``, ``energy``, ``throughput`` or ``clock``."""
    loss_db: float | None
    """In the worst condition. None if the design has an error floor."""
    loss_uncertainty_db: float | None
    loss_source: str | None
    """``measured`` or ``estimated``, as is every other source."""
    estimated_loss_db: float | None
    cost: float | None
    cost_source: str | None
    """It holds for ``gates`` too."""
    gates: float | None
    ram_bits: int | None
    flip_flops: int | None
    lut4: int | None
    dsp: int | None
    bram: int | None
    rams: list[dict[str, int]] | None
    library_area: float | None
    path_ns: float | None
    throughput_mbps: float | None
    throughput_source: str | None
    links: list[DesignLink]
    """For each condition, the link's result with its ``points`` and its ``reference``."""
    command: str | None
    """Rebuilds it with ``goldcell run``, and for another target measures it with ``area``."""


class BuiltCore(TypedDict):
    core: str
    config: Keys
    verilog: Path
    area: dict[str, Any]
    cosim: dict[str, Any]
    """With ``area``: the JSON of that command."""


class Confirmation(TypedDict):
    seed: int
    frames: int
    loss_db: float | None
    loss_uncertainty_db: float | None


class OneBitApart(TypedDict):
    possible: bool
    loss_db: float | None
    cost: float | None
    source: str


class WordLength(TypedDict):
    key: str
    value: int
    signals: list[dict[str, int | str | None]]
    less: OneBitApart
    more: OneBitApart


class BestDesign(DesignRecord):
    cores: list[BuiltCore]
    """Each with ``core``, ``config``, ``verilog``, and the JSON of ``area`` and ``cosim``."""
    confirmation: list[Confirmation]
    """For each condition, the ``seed``, ``frames`` and loss of the second run."""
    nodes: list[WordLength]
    """For each word length: its ``signals``, with the raw range used and the count ``at_limit``,
    and the estimated change in loss and cost at one bit ``less`` and one ``more``."""
    link_config: Path | None
    """The config for ``ber`` of the worst condition. ``link_configs`` has those of all."""
    link_configs: list[Path]
    against: Keys
    """The keys for ``ber --against``."""
