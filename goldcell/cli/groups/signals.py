"""The commands on whole signals."""

from goldcell.cli.command import Command, option
from goldcell.cli.text import key_words, labelled, wrote
from goldcell.results import Json

_FORMAT = "cs8, cu8, cs16 or cf32"
_AIR_KEYS = (
    "channel (f1, p1, echo, tu6), echo_us, echo_level_db, doppler_hz, cn_db, carrier_offset_hz, "
    "clock_offset_ppm, invert"
)
_MODE = (
    *("standard", "profile", "bandwidth", "fft", "guard", "pilot_pattern", "extended", "miso"),
    *("modulation", "rate", "hierarchy", "lp_rate", "frame", "rotation", "input_mode"),
    *("data_symbols", "fec_blocks", "ti_blocks"),
)


def _mode(keys: Json) -> list[str]:
    plain = ("hierarchy", "lp_rate") if keys.get("hierarchy") == "none" else ()
    shown = {name: keys[name] for name in _MODE if name in keys and name not in plain}
    return labelled("mode", key_words(shown))


def _plps(result: Json) -> list[str]:
    def text(plp: Json) -> str:
        kind = "common" if plp["type"] == "common" else f"type {plp['type']}"
        mode = f"{plp['modulation']} {plp['rate']} {plp['frame']}"
        packets = "" if plp["packets"] is None else f", {plp['packets']:,} packets"
        return f"{plp['id']}: {kind} in group {plp['group']}, {mode}{packets}"

    return labelled("plps", *map(text, result["plps"])) if result["plps"][1:] else []


def _signal(result: Json) -> list[str]:
    size = f"{result['samples']:,} samples of {result['sample_format']}"
    return [*labelled("signal", f"{size} at {result['sample_rate']:,.0f} a second"), *wrote(result)]


@Command(
    "modulate a transport stream into a DVB-T or T2 signal",
    "--config --seed",
    takes="IN.ts OUT",
    own={
        "--format": option("NAME", f"{_FORMAT} (default: by OUT's name, else cs16)"),
        "--sample-rate": option("HZ", "of OUT (default: the signal's own, 64/7 MHz in 8 MHz)"),
        "--lp": option("FILE", "the low-priority stream of hierarchical DVB-T"),
        "--stream": option("ID=FILE", "a further PLP of DVB-T2, and its stream", action="append"),
        "--dump": option("DIR", "write every stage into DIR/stages.npz"),
    },
    epilog="OUT is NAME.sigmf-data, or raw as in NAME.cs16; - is a pipe. main keys: standard "
    "(dvb-t2, dvb-t), fft, guard, modulation, rate, pilot_pattern, extended, miso, bandwidth, "
    f"plpID.KEY, {_AIR_KEYS}; see docs/generated/commands.md",
)
def tx(result: Json) -> list[str]:
    packets = (
        f"{result['packets']:,} and {result['null_packets']:,} null ones, "
        f"at {result['bit_rate'] / 1e6:.3f} Mbit/s for {result['signal_seconds']:.3f} s"
    )
    plps = [
        f"{plp['id']}: {plp['packets']:,} packets at {plp['bit_rate'] / 1e6:.3f} Mbit/s"
        for plp in result["plps"]
    ]
    lines = [*labelled("packets", packets), *labelled("plps", *plps * (len(plps) > 1))]
    return [*_mode(result["config"]), *lines, *_signal(result)]


@Command(
    "add echoes, noise and offsets to a recording",
    "--config --seed",
    takes="IN OUT",
    own={
        "--format": option("NAME", f"of a raw IN: {_FORMAT}"),
        "--out-format": option("NAME", "of OUT (default: by its name, else as IN)"),
        "--sample-rate": option("HZ", "of IN, as in 2.4M (default: by its header or name)"),
        "--out-rate": option("HZ", "of OUT (default: as IN)"),
    },
    epilog=f"main keys: {_AIR_KEYS}, bandwidth; see docs/generated/commands.md",
)
def channel(result: Json) -> list[str]:
    return _signal(result)


def _offsets(seen: Json) -> str:
    if seen["cn_db"] is None:
        return "no signal"
    text = (
        f"carrier {seen['carrier_offset_hz']:+,.1f} Hz, clock {seen['clock_offset_ppm']:+.2f} ppm"
    )
    return text + ", spectrum inverted" * seen["inverted"]


@Command(
    "receive a DVB-T or T2 recording into a transport stream",
    "--config",
    takes="IN OUT.ts",
    own={
        "--format": option("NAME", f"of a raw IN: {_FORMAT} (default: by its name or look)"),
        "--sample-rate": option("HZ", "of IN, as in 2.4M (default: by its header or name)"),
        "--combine": option("FILE", "another antenna's recording; up to 3", action="append"),
        "--dump": option("DIR", "write each core's input, for `goldcell run CORE --in`"),
        "--report": option("DIR", "write report.html, report.json and the pictures"),
    },
    epilog="IN is SigMF, WAV, .sdriq or raw; - is a pipe. No key is needed. "
    "keys: plp (an id, or all), estimator (linear, wiener, wiener-2d), standard, bandwidth, "
    "centre_hz, priority, demapper.KEY, decoder.KEY",
)
def rx(result: Json) -> list[str]:
    mer = "" if result["mer_db"] is None else f", MER {result['mer_db']:.1f} dB"
    counts = ", ".join(f"{name} {count:,}" for name, count in result["counts"].items())
    times = f"{result['signal_seconds']:.3f} s of signal in {result['seconds']:.2f} s"
    return [
        *_mode(result["mode"]),
        *_plps(result),
        *labelled("offsets", *map(_offsets, result["recordings"])),
        *labelled("quality", f"C/N {result['cn_db']:.1f} dB{mer}"),
        *labelled("counts", counts),
        *labelled(
            "packets", f"{result['packets']:,}, {result['packet_errors']:,} damaged; {times}"
        ),
        *wrote(result),
    ]
