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
    """Against floating point. None if no C/N makes up for the arithmetic."""
    uncertainty_db: float | None
    method: str
    cn_db: NotRequired[float]
    """Where it was measured. The fields from ``standard`` on give the mode and the channel."""
    measure: NotRequired[str]
    """Of a demapper: ``information`` (mutual information) or ``decoding`` (decoded frames)."""
    frames: NotRequired[int]
    cells: NotRequired[int]
    information_loss_db: NotRequired[float | None]
    """The loss by mutual information, whichever ``measure`` gave ``loss_db``."""
    modes: NotRequired[list["LossRecord"]]
    """Of a core with several modes: the loss in each. ``loss_db`` is the worst."""
    with_decoder: NotRequired["LossRecord | None"]
    """The loss of the demapper and the default bit-true LDPC decoder together."""
    against_ours: NotRequired["RelativeLossRecord | None"]
    """With ``--dut``: what your core loses against ours. It is part of ``loss_db``."""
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
    """This and the other fields are as in ``RelativeLoss``."""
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
    """The bottom of the 95 % interval."""
    ber_high: float
    """The top of the 95 % interval. Where no error was seen, ``ber`` is 0 and this bounds it."""
    fer: float
    """The share of frames with a wrong bit. ``fer_low`` and ``fer_high`` are its 95 % interval."""
    fer_low: float
    fer_high: float
    bit_errors: int
    frame_errors: int


class BerPoint(ErrorRates):
    cn_db: float
    es_n0_db: float
    """The energy of a cell over the noise density."""
    eb_n0_db: float
    """The same for an information bit."""
    frames: int
    stages: dict[str, ErrorRates]
    """The rates after ``demapper``, ``ldpc`` and ``bch``, or in DVB-T ``demapper``, ``viterbi`` and
    ``rs``. The point's own are those after LDPC or Viterbi."""
    iterations: NotRequired[float]
    """The LDPC decoder's mean for a frame."""
    packets: NotRequired[int]
    """Only DVB-T has this and the fields below."""
    packet_errors: NotRequired[int]
    per: NotRequired[float]
    """The share of packets that are wrong or flagged after Reed-Solomon. ``per_low`` and
    ``per_high`` are its 95 % interval."""
    per_low: NotRequired[float]
    per_high: NotRequired[float]


class Capacities(TypedDict):
    ergodic: float
    """The mean over the draws, in bit/s/Hz."""
    ergodic_uncertainty: float
    outage: float
    """The capacity that all but the share ``--outage`` of the draws reach."""
    outage_uncertainty: float


class CapacityPoint(TypedDict):
    cn_db: float
    siso: Capacities
    simo: Capacities
    alamouti: Capacities
    mimo: Capacities


class ConstellationPoint(TypedDict):
    cn_db: float
    gaussian: float
    """Shannon's capacity of the channel, in bits a cell."""
    gaussian_uncertainty: float
    coded_modulation: float
    """What these points carry to a decoder of whole labels."""
    coded_modulation_uncertainty: float
    bit_wise: float
    """What they carry in exact LLRs, with no feedback from the decoder."""
    bit_wise_uncertainty: float


class CapacityLimit(TypedDict):
    cn_db: float | None
    """Where the capacity equals a label's bits times the rate. None if not from -15 to 60 dB."""
    uncertainty_db: float | None


class EffectiveBits(TypedDict):
    rate: str
    one_transmitter: float
    """Payload bits for each cell, after both codes and one transmitter's pilots."""
    two_transmitters: float
    """The same with the pilots of two."""


class Weights(TypedDict):
    name: str
    lambda0: float
    gamma0: float
    lambda1: float
    gamma1: float
    llr_rms_error: float
    """Against the Euclidean metric's LLRs, on other cells than those of the search."""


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


class SentPlp(TypedDict):
    id: int
    packets: int
    null_packets: int
    bit_rate: float


class PlpEntry(TypedDict):
    id: int
    type: int | str
    """``common``, 1 or 2."""
    group: int
    payload: str
    """``ts``, or a generic stream: ``gse``, ``gcs`` or ``gfps``."""
    frame: str | None
    """From here to ``null_deletion``: the keys of ``tx``. None stands for a reserved value."""
    rate: str | None
    modulation: str | None
    rotation: bool | None
    fec_blocks: int
    ti_blocks: int
    ti_frames: int
    frame_interval: int
    first_frame: int
    in_band: str
    input_mode: str | None
    """Only a PLP that was decoded shows this and the next two."""
    issy: str | None
    null_deletion: bool | None
    merged_with: int | None
    """The common PLP that was merged into it."""
    packets: int | None
    """None unless it was asked for, as is ``packet_errors``."""
    packet_errors: int | None
    file: Path | None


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
    """The published figure."""
    paper_text: str
    accepted: list[float | None]
    """The lowest and the highest figure that agree. An open end is None."""
    unit: str
    measured: float | None
    """None if it is out of reach."""
    measured_text: str
    uncertainty: float | None
    frames: int | None
    agrees: bool
    certain: bool
    """False if the 95 % interval allows either verdict."""
    check: bool
    """True if the row only tests the cause of a disagreement, and is not counted."""


class StudyCondition(TypedDict):
    description: str
    reference: Keys
    """The config of the link in floating point."""
    cn_db: float
    """The C/N that this reference needs."""


class StudyLimits(TypedDict):
    max_loss_db: float | None
    gain_headroom_db: float
    """The gain error, either way, at which a demapper must keep its budget too."""
    max_area: float | None
    max_energy: float | None
    min_throughput_mbps: float | None
    precision_db: float
    """A loss that is known this well is not refined."""


class StudyCost(TypedDict):
    measure: str
    """``area`` or ``energy``."""
    target: str
    unit: str
    rule: str
    """How the cost is summed, in words."""
    ram_weight: float
    dsp_weight: float | None
    clock_mhz: float
    timed: bool
    """Whether a design had to meet ``clock_mhz``."""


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
    """Whether it is in the study's ``pareto``."""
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
    """In the unit of the study's ``cost``. Of the fields from ``gates`` to ``path_ns``, those that
    the target lacks are None."""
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
    """Coded Mbit/s at the study's clock, in the slowest condition."""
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
    """False if the key cannot take that value, or the design has no estimate."""
    loss_db: float | None
    """The change against the winner, as is ``cost``."""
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
