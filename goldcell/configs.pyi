# Generated from each core's keys by `python tests/support/config_stub.py`. Do not edit.
# ruff: noqa: E501
# fmt: off
from dataclasses import dataclass
from typing import Literal, TypedDict

from goldcell.api.config_classes import CoreKeys

@dataclass(frozen=True, kw_only=True)
class Atsc3BitDeinterleaverConfig(CoreKeys):
    """Bit de-interleaver of ATSC 3.0 (model only)."""
    frame: Literal["normal", "short"] = "normal"
    """64800 or 16200 bits"""
    rate: Literal["2/15", "3/15", "4/15", "5/15", "6/15", "7/15", "8/15", "9/15", "10/15", "11/15", "12/15", "13/15"] = "10/15"
    """code rate"""
    modulation: Literal["qpsk", "16qam", "64qam", "256qam", "1024qam", "4096qam"] = "256qam"
    """constellation"""
    llr_bits: int = 6
    """width of an LLR [a whole number from 2 to 16]"""
    lanes: int = 1
    """LLRs in an output word [1, 2, 3, 4, 5, 6, 8, 9, 10, 12 or 360]"""

@dataclass(frozen=True, kw_only=True)
class Atsc3BitInterleaverConfig(CoreKeys):
    """Bit interleaver of ATSC 3.0 (model only)."""
    frame: Literal["normal", "short"] = "normal"
    """64800 or 16200 bits"""
    rate: Literal["2/15", "3/15", "4/15", "5/15", "6/15", "7/15", "8/15", "9/15", "10/15", "11/15", "12/15", "13/15"] = "10/15"
    """code rate"""
    modulation: Literal["qpsk", "16qam", "64qam", "256qam", "1024qam", "4096qam"] = "256qam"
    """constellation"""
    word_bits: int = 8
    """bits in a word; it must divide the frame [a whole number from 1 to 60]"""

@dataclass(frozen=True, kw_only=True)
class BbDeframerConfig(CoreKeys):
    """DVB-T2 BB deframer, which flags damaged packets and puts back deleted null packets."""

@dataclass(frozen=True, kw_only=True)
class BbDescramblerConfig(CoreKeys):
    """DVB-T2 BB descrambler, for frames of any length."""

@dataclass(frozen=True, kw_only=True)
class BbScramblerConfig(CoreKeys):
    """BB scrambler of DVB-T2, NGH and S2 (model only)."""
    standard: str = "dvb-t2"
    """whose codes; dvb-t2 includes T2-Lite and L1 [dvb-t2, dvb-ngh or dvb-s2]"""
    frame: Literal["normal", "short", "any", "auto"] = "auto"
    """64800 or 16200 bits; any takes it from tuser; auto is any with rate=any, else the longer"""
    rate: Literal["1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "1/3", "2/5", "1/4", "8/9", "9/10", "3/15", "4/15", "5/15", "6/15", "7/15", "8/15", "9/15", "10/15", "11/15", "any", "auto"] = "auto"
    """code rate; any takes it from tuser; auto is 2/3, which NGH calls 10/15"""
    word_bits: int = 8
    """bits in a word; it must divide the frame [a whole number from 1 to 60]"""

@dataclass(frozen=True, kw_only=True)
class BchDecoderConfig(CoreKeys):
    """BCH decoder for DVB-T2, NGH and S2, with a count of corrections and a failure flag."""
    standard: str = "dvb-t2"
    """whose codes; dvb-t2 includes T2-Lite and L1 [dvb-t2, dvb-ngh or dvb-s2]"""
    frame: Literal["normal", "short", "any", "auto"] = "auto"
    """64800 or 16200 bits; any takes it from tuser; auto is any with rate=any, else the longer"""
    rate: Literal["1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "1/3", "2/5", "1/4", "8/9", "9/10", "3/15", "4/15", "5/15", "6/15", "7/15", "8/15", "9/15", "10/15", "11/15", "any", "auto"] = "auto"
    """code rate; any takes it from tuser; auto is 2/3, which NGH calls 10/15"""

@dataclass(frozen=True, kw_only=True)
class BchEncoderConfig(CoreKeys):
    """BCH encoder of DVB-T2, NGH and S2 (model only)."""
    standard: str = "dvb-t2"
    """whose codes; dvb-t2 includes T2-Lite and L1 [dvb-t2, dvb-ngh or dvb-s2]"""
    frame: Literal["normal", "short", "any", "auto"] = "auto"
    """64800 or 16200 bits; any takes it from tuser; auto is any with rate=any, else the longer"""
    rate: Literal["1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "1/3", "2/5", "1/4", "8/9", "9/10", "3/15", "4/15", "5/15", "6/15", "7/15", "8/15", "9/15", "10/15", "11/15", "any", "auto"] = "auto"
    """code rate; any takes it from tuser; auto is 2/3, which NGH calls 10/15"""
    word_bits: int = 8
    """bits in a word; it must divide the frame [a whole number from 1 to 60]"""

@dataclass(frozen=True, kw_only=True)
class ConditionerConfig(CoreKeys):
    """DC removal, mixer, channel filter, fractional resampler and gain control for an ADC."""
    sample_rate: float | Literal["auto"] = "auto"
    """the ADC's, 1 to 4 times the signal's own; auto is that [a number from 1e+06 to 2e+08, or auto]"""
    bandwidth: int = 8
    """channel width in MHz; the signal's rate is 8/7 of it [a whole number from 5 to 8]"""
    input_bits: int = 12
    """width of the ADC's I and Q [a whole number from 4 to 16]"""
    guard_bits: int = 2
    """fraction bits below the ADC's step [a whole number from 0 to 4]"""
    coefficient_bits: int = 12
    """width of the mixer's and the filter's tables [a whole number from 8 to 16]"""
    filter_span: int = 24
    """the filter's least length, in output samples [a whole number from 8 to 48]"""
    phase_bits: int = 8
    """an output's time is cut to 2 ** -phase_bits samples [a whole number from 4 to 10]"""
    output_bits: int = 12
    """width of an output's I and Q [a whole number from 8 to 16]"""

@dataclass(frozen=True, kw_only=True)
class ConvolutionalEncoderConfig(CoreKeys):
    """Convolutional encoder with puncturing, for DVB-T, Wi-Fi, CCSDS and other codes (model only)."""
    standard: str | Literal["auto"] = "auto"
    """sets generators and puncturing [dvb-t, wifi or ccsds, or auto]"""
    rate: str | Literal["auto"] = "auto"
    """which pattern; any takes it from tuser; auto is unpunctured, or all that puncturing gives [a pattern's rate such as 3/4, or any, or auto]"""
    generators: str | Literal["auto"] = "auto"
    """the top bit taps the newest input; a minus sign inverts an output; auto is the standard's, or 171,133 [2 to 4 octal numbers as text, as in "171,133", or auto]"""
    puncturing: str | Literal["auto"] = "auto"
    """a row for each generator, sent column by column; a minus sign inverts a row; auto is the standard's, or DVB-T's for its generators, or none [rows of 0 and 1 as text, as in "110,101", or several such joined by /, or auto]"""
    word_bits: int | Literal["auto"] = "auto"
    """bits in an output word; auto is one for each generator [a whole number from 1 to 8, or auto]"""

@dataclass(frozen=True, kw_only=True)
class DemapperConfig(CoreKeys):
    """Max-log soft demapper for QAM, APSK or your own points, rotated or not."""
    modulation: Literal["bpsk", "qpsk", "16qam", "64qam", "256qam", "1024qam", "4096qam", "8psk", "8apsk", "16apsk", "32apsk", "64apsk", "128apsk", "256apsk", "own", "any"] = "256qam"
    """constellation; any takes T2's QAM from tuser"""
    rotation: bool | Literal["any", "auto"] = "auto"
    """rotated and Q-delayed; any takes it from tuser; auto is true for T2's and NGH's QAM"""
    frame: Literal["normal", "short"] = "normal"
    """FEC block size, by which arrays are cut into frames"""
    standard: str | Literal["auto"] = "auto"
    """whose points and labels; auto is DVB's [dvb-t2, dvb-ngh, dvb-s2, dvb-s2x, atsc3, nr, wifi or ccsds, or auto]"""
    rate: str | Literal["auto"] = "auto"
    """the code rate, on which APSK's and ATSC's points depend; auto is 2/3, or else their first [a fraction below 1, such as 2/3, or auto]"""
    constellation: str | Literal["auto"] = "auto"
    """your own points, in place of modulation [a file with the columns label, i and q, or complex points by label, or auto]"""
    block_cells: int | Literal["auto"] = "auto"
    """cells per frame, if not one FEC block [a whole number from 1 to 1048576, or auto]"""
    search: Literal["sliced", "full", "quadrant", "subquadrant", "table", "auto"] = "auto"
    """which points are tried; auto is the smaller of sliced and full"""
    candidates: int | Literal["auto"] = "auto"
    """points in each subset; auto suits trained_on [a whole number from 1 to 4096, or auto]"""
    trained_on: str | Literal["auto"] = "auto"
    """the subsets' channel or file; auto is rme, or rayleigh for under half of the points [awgn, rayleigh, rme, p1, echo, or a file from `goldcell subsets`, or auto]"""
    zone_bits: int | Literal["auto"] = "auto"
    """bits of I and of Q that address the table; auto is half a label's, and at least 4 [a whole number from 1 to 6, or auto]"""
    metric: str = "euclidean"
    """the distance that picks the nearest points [euclidean, manhattan or two-branch, or your own FILE.py]"""
    ones_complement: bool = True
    """magnitudes by inverting bits; false rounds them, at an incrementer each"""
    cycles_per_cell: int = 1
    """clocks per cell; changes area and timing, never a bit [1, 2, 4, 8, 16 or 32]"""
    input_bits: int | Literal["auto"] = "auto"
    """width of I and Q; the gain has one bit less; auto is 12, or more above 256 points [a whole number from 4 to 16, or auto]"""
    input_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of I, Q and gain; auto spans -4 to 4, or more where the points need it [a whole number from 0 to 15, or auto]"""
    gain_control: bool = True
    """scale arrays that do not suit the port; not in RTL"""
    max_snr_db: float | Literal["auto"] = "auto"
    """sets internal widths; less noise than this shifts the LLRs up instead; auto is 39, or more above 256 points [a number from 0 to 48, or auto]"""
    point_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of a point's I and Q; auto follows the points, and is exact for plain QAM [a whole number from 2 to 12, or auto]"""
    cordic_stages: int = 10
    """precision of the sliced search's rotation [a whole number from 4 to 16]"""
    zone_stages: int = 2
    """precision of the sliced search's first guess at a [a whole number from 1 to 8]"""
    guard_bits: int = 2
    """bits kept below a distance step until the last add [a whole number from 1 to 6]"""
    distance_bits: int | Literal["auto"] = "auto"
    """width at which a distance on one axis saturates; auto is 6, or 7 for BPSK and QPSK outside T2 [a whole number from 3 to 9, or auto]"""
    distance_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of a distance, in units of sqrt(noise_var); auto is 3, or 4 for BPSK and QPSK outside T2 [a whole number from 0 to 6, or auto]"""
    square_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of a squared distance; auto is the LLR's + 2 [a whole number from 0 to 14, or auto]"""
    llr_bits: int = 6
    """width of an LLR [a whole number from 2 to 12]"""
    llr_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of an LLR; auto reaches 8, or 16 from 7 bits [a whole number from -4 to 8, or auto]"""
    llr_scale: float = 1.0
    """factor on every LLR, applied with the noise [a number from 0.0625 to 16]"""
    llr_sign: int = 1
    """1: a positive LLR means bit 0; -1: it means bit 1 [1 or -1]"""
    llr_rounding: Literal["floor", "toward-zero", "half-up", "half-even"] = "half-even"
    """rounding of an LLR"""
    llr_overflow: Literal["symmetric", "saturate"] = "symmetric"
    """symmetric leaves out the most negative LLR"""

@dataclass(frozen=True, kw_only=True)
class EtfmDemapperConfig(CoreKeys):
    """Max-log soft demapper for eTFM's pairs of cells, QPSK to 256-QAM, at any angle."""
    modulation: Literal["qpsk", "16qam", "64qam", "256qam", "any"] = "256qam"
    """constellation; any takes it from tuser"""
    angle: float | Literal["auto"] = "auto"
    """eTFM's angle in degrees; auto has a tangent of 1/2, 1/4, 1/8 or 1/16 from QPSK up [a number from -360 to 360, or auto]"""
    frame: Literal["normal", "short"] = "normal"
    """FEC block size, by which arrays are cut into frames"""
    block_cells: int | Literal["auto"] = "auto"
    """cells per frame, if not one FEC block [a whole number from 1 to 1048576, or auto]"""
    search: Literal["sliced", "full", "quadrant", "subquadrant", "table", "auto"] = "auto"
    """which points are tried; auto is the smaller of sliced and full"""
    candidates: int | Literal["auto"] = "auto"
    """points in each subset; auto suits trained_on [a whole number from 1 to 4096, or auto]"""
    trained_on: str | Literal["auto"] = "auto"
    """the subsets' channel or file; auto is rme, or rayleigh for under half of the points [awgn, rayleigh, rme, p1, echo, or a file from `goldcell subsets`, or auto]"""
    metric: str = "euclidean"
    """the distance that picks the nearest points [euclidean, manhattan or two-branch, or your own FILE.py]"""
    ones_complement: bool = True
    """magnitudes by inverting bits; false rounds them, at an incrementer each"""
    cycles_per_cell: int = 1
    """clocks per cell; changes area and timing, never a bit [1, 2, 4, 8, 16 or 32]"""
    input_bits: int | Literal["auto"] = "auto"
    """width of I and Q; the gain has one bit less; auto is 12, or more above 256 points [a whole number from 4 to 16, or auto]"""
    input_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of I, Q and gain; auto spans -4 to 4, or more where the points need it [a whole number from 0 to 15, or auto]"""
    gain_control: bool = True
    """scale arrays that do not suit the port; not in RTL"""
    max_snr_db: float | Literal["auto"] = "auto"
    """sets internal widths; less noise than this shifts the LLRs up instead; auto is 39, or more above 256 points [a number from 0 to 48, or auto]"""
    cordic_stages: int = 10
    """precision of the sliced search's rotation [a whole number from 4 to 16]"""
    zone_stages: int = 2
    """precision of the sliced search's first guess at a [a whole number from 1 to 8]"""
    guard_bits: int = 2
    """bits kept below a distance step until the last add [a whole number from 1 to 6]"""
    distance_bits: int | Literal["auto"] = "auto"
    """width at which a distance on one axis saturates; auto is 6, or 7 for BPSK and QPSK outside T2 [a whole number from 3 to 9, or auto]"""
    distance_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of a distance, in units of sqrt(noise_var); auto is 3, or 4 for BPSK and QPSK outside T2 [a whole number from 0 to 6, or auto]"""
    square_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of a squared distance; auto is the LLR's + 2 [a whole number from 0 to 14, or auto]"""
    llr_bits: int = 6
    """width of an LLR [a whole number from 2 to 12]"""
    llr_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of an LLR; auto reaches 8, or 16 from 7 bits [a whole number from -4 to 8, or auto]"""
    llr_scale: float = 1.0
    """factor on every LLR, applied with the noise [a number from 0.0625 to 16]"""
    llr_sign: int = 1
    """1: a positive LLR means bit 0; -1: it means bit 1 [1 or -1]"""
    llr_rounding: Literal["floor", "toward-zero", "half-up", "half-even"] = "half-even"
    """rounding of an LLR"""
    llr_overflow: Literal["symmetric", "saturate"] = "symmetric"
    """symmetric leaves out the most negative LLR"""

@dataclass(frozen=True, kw_only=True)
class EtfmEncoderConfig(CoreKeys):
    """QAM mapper that mixes cells in pairs by eTFM, at any angle (model only)."""
    modulation: Literal["qpsk", "16qam", "64qam", "256qam"] = "256qam"
    """constellation"""
    angle: float | Literal["auto"] = "auto"
    """eTFM's angle in degrees; auto has a tangent of 1/2, 1/4, 1/8 or 1/16 from QPSK up [a number from -360 to 360, or auto]"""
    frame: Literal["normal", "short"] = "normal"
    """FEC block size, by which a flat array is cut"""
    block_cells: int | Literal["auto"] = "auto"
    """cells per frame, if not one FEC block [a whole number from 1 to 1048576, or auto]"""
    cell_bits: int = 12
    """width of I and of Q at the output port [a whole number from 4 to 32]"""

@dataclass(frozen=True, kw_only=True)
class FftConfig(CoreKeys):
    """FFT of 64 to 32,768 points in block floating point, which cannot overflow."""
    size: int | Literal["any"] = 8192
    """points; any takes it from tuser [64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768 or any]"""
    max_size: int = 32768
    """the most points with size=any [64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384 or 32768]"""
    inverse: bool | Literal["any"] = False
    """the inverse transform; any takes it from tuser"""
    input_bits: int = 12
    """width of a sample's I and Q [a whole number from 4 to 20]"""
    data_bits: int | Literal["auto"] = "auto"
    """width in RAM and of a bin; auto is input_bits + 4 [a whole number from 8 to 24, or auto]"""
    twiddle_bits: int | Literal["auto"] = "auto"
    """width of a cosine or sine; auto is data_bits [a whole number from 6 to 24, or auto]"""
    cycles_per_sample: int = 8
    """clocks from one sample to the next; it changes no bit [a whole number from 1 to 64]"""

@dataclass(frozen=True, kw_only=True)
class LdpcDecoderConfig(CoreKeys):
    """Layered LDPC decoder for DVB, 5G NR, Wi-Fi, ATSC 3.0, CCSDS or your own matrix."""
    standard: str | Literal["auto"] = "dvb-t2"
    """whose codes; dvb-t2 includes T2-Lite and L1; auto is dvb-t2, or none with your own code [dvb-t2, dvb-ngh, dvb-s2, dvb-s2x, atsc3, nr, wifi or ccsds, or auto]"""
    frame: Literal["normal", "short", "any", "auto"] = "auto"
    """64800 or 16200 bits; any takes it from tuser; auto is any with rate=any, else the longer"""
    rate: Literal["1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "1/3", "2/5", "1/4", "8/9", "9/10", "3/15", "4/15", "5/15", "6/15", "7/15", "8/15", "9/15", "10/15", "11/15", "13/45", "9/20", "90/180", "96/180", "11/20", "100/180", "104/180", "26/45", "18/30", "28/45", "23/36", "116/180", "20/30", "124/180", "25/36", "128/180", "13/18", "132/180", "22/30", "135/180", "140/180", "7/9", "154/180", "11/45", "14/45", "32/45", "2/15", "12/15", "13/15", "7/8", "any", "auto"] = "auto"
    """code rate; any takes it from tuser; auto is 2/3 or 10/15, and 1/2 in Wi-Fi and CCSDS"""
    length: int | Literal["any", "auto"] = "auto"
    """bits sent, in Wi-Fi and CCSDS; any takes Wi-Fi's from tuser; auto is any with rate=any, else the shortest [648, 1296, 1944, 2048, 1536, 1280, 8192, 6144, 5120, 32768, 24576, 20480, 8176 or any, or auto]"""
    base_graph: int | Literal["any", "auto"] = "auto"
    """NR's graph; any takes it from tuser; auto is any with lifting=any, else 1 [1, 2 or any, or auto]"""
    lifting: int | Literal["any", "auto"] = "auto"
    """lifting size z; any takes NR's from tuser; auto is 384 in NR, or else the file's own [a whole number from 1 to 4096 or any, or auto]"""
    layers: int | Literal["any", "auto"] = "auto"
    """how many rows of NR's graph are used; any takes that from tuser; auto is any with lifting=any, else all [a whole number from 4 to 46 or any, or auto]"""
    code: str | Literal["auto"] = "auto"
    """your own matrix, in place of a standard's [a file with a grid of shifts, a .qc or an .alist, or auto]"""
    punctured: str = "none"
    """columns of your matrix that are not sent [columns counted from 0, such as 0,1 or 20-23, or none]"""
    shortened: str = "none"
    """columns of your matrix that are zeros, and not sent [columns counted from 0, such as 0,1 or 20-23, or none]"""
    iterations: int = 50
    """the most iterations [a whole number from 1 to 1000]"""
    early_stop: bool = True
    """stop after an iteration that confirms a codeword"""
    lanes: int | Literal["auto"] = "auto"
    """checks worked on at once, a divisor of the largest lifting size; changes area and timing, never a bit; auto is 72 in DVB and ATSC, 96 in NR and 27 in Wi-Fi [a whole number from 1 to 384, or auto]"""
    llrs_per_word: int = 8
    """LLRs in an input word [a whole number from 1 to 384]"""
    input_buffer: int | Literal["auto"] = "auto"
    """columns of the next frame that may come in during decoding; changes no bit; auto is a whole frame, or what fits in 512 rows of RAM [a whole number from 2 to 65536, or auto]"""
    llr_bits: int = 6
    """width of a channel LLR [a whole number from 2 to 12]"""
    llr_frac_bits: int | Literal["auto"] = "auto"
    """its fraction bits; auto is as for the demapper [a whole number from -4 to 8, or auto]"""
    llr_sign: int = 1
    """1: a positive LLR means bit 0; -1: it means bit 1 [1 or -1]"""
    channel_limit: int | Literal["auto"] = "auto"
    """clip of a channel LLR; auto is below a full-scale message [a whole number from 1 to 2047, or auto]"""
    guard_bits: int | Literal["auto"] = "auto"
    """fraction bits that messages and posteriors have beyond the LLR's; auto is 0, but gives steps of 1/16 to a code of rate 1/5 or less and over 32,768 bits [a whole number from 0 to 4, or auto]"""
    message_bits: int | Literal["auto"] = "auto"
    """width of a check's message; auto is llr_bits + guard_bits + 1, from 4 to posterior_bits [a whole number from 3 to 13, or auto]"""
    posterior_bits: int | Literal["auto"] = "auto"
    """width of a posterior; auto is llr_bits + guard_bits + 2, and above message_bits [a whole number from 4 to 16, or auto]"""
    rule: Literal["a-min", "three-min", "offset", "normalised"] = "a-min"
    """how a check corrects its least magnitude"""
    reach: int | Literal["auto"] = "auto"
    """the reach of a-min's and three-min's box-plus in raw steps; auto is about 2.5 as an LLR [a whole number from 0 to 1023, or auto]"""
    offset: int | Literal["auto"] = "auto"
    """the offset rule's offset in raw steps; auto is about 1/4 [a whole number from 0 to 255, or auto]"""
    normalisation: float = 0.9375
    """the normalised rule's factor, in sixteenths [a number from 0.5 to 1]"""
    dump_posteriors: bool = False
    """the model also gives each iteration's posteriors"""

@dataclass(frozen=True, kw_only=True)
class LdpcEncoderConfig(CoreKeys):
    """LDPC encoder of DVB, ATSC 3.0, 5G NR, Wi-Fi, CCSDS or your own matrix (model only)."""
    standard: str | Literal["auto"] = "dvb-t2"
    """whose codes; dvb-t2 includes T2-Lite and L1; auto is dvb-t2, or none with your own code [dvb-t2, dvb-ngh, dvb-s2, dvb-s2x, atsc3, nr, wifi or ccsds, or auto]"""
    frame: Literal["normal", "short", "any", "auto"] = "auto"
    """64800 or 16200 bits; any takes it from tuser; auto is any with rate=any, else the longer"""
    rate: Literal["1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "1/3", "2/5", "1/4", "8/9", "9/10", "3/15", "4/15", "5/15", "6/15", "7/15", "8/15", "9/15", "10/15", "11/15", "13/45", "9/20", "90/180", "96/180", "11/20", "100/180", "104/180", "26/45", "18/30", "28/45", "23/36", "116/180", "20/30", "124/180", "25/36", "128/180", "13/18", "132/180", "22/30", "135/180", "140/180", "7/9", "154/180", "11/45", "14/45", "32/45", "2/15", "12/15", "13/15", "7/8", "any", "auto"] = "auto"
    """code rate; any takes it from tuser; auto is 2/3 or 10/15, and 1/2 in Wi-Fi and CCSDS"""
    length: int | Literal["any", "auto"] = "auto"
    """bits sent, in Wi-Fi and CCSDS; any takes Wi-Fi's from tuser; auto is any with rate=any, else the shortest [648, 1296, 1944, 2048, 1536, 1280, 8192, 6144, 5120, 32768, 24576, 20480, 8176 or any, or auto]"""
    base_graph: int | Literal["any", "auto"] = "auto"
    """NR's graph; any takes it from tuser; auto is any with lifting=any, else 1 [1, 2 or any, or auto]"""
    lifting: int | Literal["any", "auto"] = "auto"
    """lifting size z; any takes NR's from tuser; auto is 384 in NR, or else the file's own [a whole number from 1 to 4096 or any, or auto]"""
    layers: int | Literal["any", "auto"] = "auto"
    """how many rows of NR's graph are used; any takes that from tuser; auto is any with lifting=any, else all [a whole number from 4 to 46 or any, or auto]"""
    code: str | Literal["auto"] = "auto"
    """your own matrix, in place of a standard's [a file with a grid of shifts, a .qc or an .alist, or auto]"""
    punctured: str = "none"
    """columns of your matrix that are not sent [columns counted from 0, such as 0,1 or 20-23, or none]"""
    shortened: str = "none"
    """columns of your matrix that are zeros, and not sent [columns counted from 0, such as 0,1 or 20-23, or none]"""
    word_bits: int | Literal["auto"] = "auto"
    """bits in a word; it must divide the frame; auto is the most of 8, 4, 2 and 1 that does [a whole number from 1 to 60, or auto]"""

@dataclass(frozen=True, kw_only=True)
class MapperConfig(CoreKeys):
    """Mapper for QAM, PSK, APSK, ATSC 3.0's points or your own (model only)."""
    modulation: Literal["bpsk", "qpsk", "16qam", "64qam", "256qam", "1024qam", "4096qam", "8psk", "8apsk", "16apsk", "32apsk", "64apsk", "128apsk", "256apsk", "own"] = "256qam"
    """constellation"""
    rotation: bool | Literal["auto"] = "auto"
    """rotated and Q-delayed; auto is true for DVB-T2's and NGH's QAM"""
    frame: Literal["normal", "short"] = "normal"
    """FEC block size"""
    standard: str | Literal["auto"] = "auto"
    """whose points and labels; auto is DVB's [dvb-t2, dvb-ngh, dvb-s2, dvb-s2x, atsc3, nr, wifi or ccsds, or auto]"""
    rate: str | Literal["auto"] = "auto"
    """the code rate, on which APSK's and ATSC's points depend; auto is 2/3, or else their first [a fraction below 1, such as 2/3, or auto]"""
    constellation: str | Literal["auto"] = "auto"
    """your own points, in place of modulation [a file with the columns label, i and q, or complex points by label, or auto]"""
    block_cells: int | Literal["auto"] = "auto"
    """cells per frame, if not one FEC block [a whole number from 1 to 1048576, or auto]"""
    cell_bits: int = 12
    """width of I and of Q [a whole number from 4 to 32]"""

@dataclass(frozen=True, kw_only=True)
class MimoDemapperConfig(CoreKeys):
    """Max-log soft demapper for 2x2 SM, eSM and eSM with phase hopping."""
    scheme: Literal["sm", "esm", "esm-ph"] = "esm-ph"
    """how two cells go onto the two antennas"""
    bpcu: int = 8
    """bits per channel use [4, 6, 8 or 10]"""
    imbalance_db: int = 0
    """the second antenna's power over the first's [0, 3 or 6]"""
    angle: float | Literal["auto"] = "auto"
    """eSM's angle in degrees; auto is that of the mode [a number from 0 to 90, or auto]"""
    alpha: float | Literal["auto"] = "auto"
    """eSM: the first cell's share of the power [a number from 0.05 to 0.95, or auto]"""
    metric: str = "euclidean"
    """how four axis distances make one [euclidean, four-parameter or manhattan, or your own FILE.py]"""
    lambda0: float = 0.5
    """four-parameter: weight of an antenna's larger distance [a number from 0 to 2]"""
    gamma0: float = 0.25
    """four-parameter: weight of its smaller distance [a number from 0 to 2]"""
    lambda1: float = 1.0
    """four-parameter: weight of the larger antenna's result [a number from 0 to 2]"""
    gamma1: float = 0.5
    """four-parameter: weight of the other antenna's result [a number from 0 to 2]"""
    weight_frac_bits: int = 8
    """fraction bits to which the weights are rounded [a whole number from 1 to 12]"""
    search: Literal["sliced", "full", "auto"] = "auto"
    """which candidates are tried; auto is the smaller: full at 4 bits, and sliced above"""
    cycles_per_cell: int = 1
    """clocks per channel use; changes area and timing, never a bit [1, 2, 4, 8, 16 or 32]"""
    block_cells: int | Literal["auto"] = "auto"
    """channel uses per frame, if not one FEC block [a whole number from 1 to 1048576, or auto]"""
    input_bits: int = 12
    """width of a part of y; one of h has a bit less [a whole number from 6 to 16]"""
    input_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of y and h; auto spans -8 to 8, and -4 to 4 [a whole number from 0 to 13, or auto]"""
    gain_control: bool = True
    """scale arrays that do not suit the port; not in RTL"""
    max_snr_db: float = 30.0
    """distances coarsen for a use stronger than this; sets internal widths [a number from 0 to 48]"""
    cordic_stages: int = 9
    """precision of the sliced search's rotations [a whole number from 4 to 16]"""
    guard_bits: int | Literal["auto"] = "auto"
    """bits kept below a distance step; auto is 2, or 1 for a large full search [a whole number from 1 to 6, or auto]"""
    distance_bits: int | Literal["auto"] = "auto"
    """width at which a distance saturates; auto suits the LLR [a whole number from 3 to 8, or auto]"""
    distance_frac_bits: int = 4
    """fraction bits of a distance, in units of sqrt(noise_var) [a whole number from 0 to 6]"""
    square_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of a squared distance; auto is the LLR's + 2 [a whole number from 0 to 14, or auto]"""
    llr_bits: int = 6
    """width of an LLR [a whole number from 2 to 12]"""
    llr_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of an LLR; auto reaches 8, or 16 from 7 bits [a whole number from -4 to 8, or auto]"""
    llr_scale: float = 1.0
    """factor on every LLR, applied with the noise [a number from 0.0625 to 16]"""
    llr_sign: int = 1
    """1: a positive LLR means bit 0; -1: it means bit 1 [1 or -1]"""
    llr_rounding: Literal["floor", "toward-zero", "half-up", "half-even"] = "half-even"
    """rounding of an LLR"""
    llr_overflow: Literal["symmetric", "saturate"] = "symmetric"
    """symmetric leaves out the most negative LLR"""

@dataclass(frozen=True, kw_only=True)
class MimoEncoderConfig(CoreKeys):
    """Mapper and precoder for 2x2 SM, eSM and eSM-PH; a lane for each antenna (model only)."""
    scheme: Literal["sm", "esm", "esm-ph"] = "esm-ph"
    """how two cells go onto the two antennas"""
    bpcu: int = 8
    """bits per channel use [4, 6, 8 or 10]"""
    imbalance_db: int = 0
    """the second antenna's power over the first's [0, 3 or 6]"""
    angle: float | Literal["auto"] = "auto"
    """eSM's angle in degrees; auto is that of the mode [a number from 0 to 90, or auto]"""
    alpha: float | Literal["auto"] = "auto"
    """eSM: the first cell's share of the power [a number from 0.05 to 0.95, or auto]"""
    block_cells: int | Literal["auto"] = "auto"
    """channel uses per frame, if not one FEC block [a whole number from 1 to 1048576, or auto]"""
    cell_bits: int = 12
    """width of I and of Q [a whole number from 4 to 32]"""

@dataclass(frozen=True, kw_only=True)
class MimoMetricConfig(CoreKeys):
    """One MIMO candidate's distance: Euclidean, four-parameter or Manhattan."""
    metric: str = "four-parameter"
    """how four axis distances make one [euclidean, four-parameter or manhattan, or your own FILE.py]"""
    lambda0: float = 0.5
    """four-parameter: weight of an antenna's larger distance [a number from 0 to 2]"""
    gamma0: float = 0.25
    """four-parameter: weight of its smaller distance [a number from 0 to 2]"""
    lambda1: float = 1.0
    """four-parameter: weight of the larger antenna's result [a number from 0 to 2]"""
    gamma1: float = 0.5
    """four-parameter: weight of the other antenna's result [a number from 0 to 2]"""
    weight_frac_bits: int = 8
    """fraction bits to which the weights are rounded [a whole number from 1 to 12]"""
    input_bits: int = 10
    """width of a magnitude [a whole number from 2 to 16]"""
    squarer: Literal["folded", "multiplier"] = "folded"
    """euclidean: each product of two bits once, or x*x"""
    pipelined: bool = True
    """false leaves out every register: the cell's logic alone"""

@dataclass(frozen=True, kw_only=True)
class NrRateDematcherConfig(CoreKeys):
    """5G NR de-interleaving and soft combining of one code block (model only)."""
    fillers: int = 0
    """zeros that end the message and are not sent [a whole number from 0 to 1048576]"""
    e: int | Literal["auto"] = "auto"
    """bits sent; auto is once round the buffer [a whole number from 1 to 1048576, or auto]"""
    rv: int = 0
    """redundancy version: where in the buffer to begin [0, 1, 2 or 3]"""
    ncb: int | Literal["auto"] = "auto"
    """size of the circular buffer; auto is all bits [a whole number from 1 to 1048576, or auto]"""
    base_graph: int = 1
    """NR's graph [1 or 2]"""
    lifting: int = 384
    """lifting size z [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20, 22, 24, 26, 28, 30, 32, 36, 40, 44, 48, 52, 56, 60, 64, 72, 80, 88, 96, 104, 112, 120, 128, 144, 160, 176, 192, 208, 224, 240, 256, 288, 320, 352 or 384]"""
    layers: int | Literal["auto"] = "auto"
    """rows of the graph whose bits the codeword has; auto is all [a whole number from 4 to 46, or auto]"""
    qm: int = 2
    """bits of a cell, which are the interleaver's rows [a whole number from 1 to 12]"""
    llr_bits: int = 6
    """width of an LLR; a sum saturates to it, symmetrically [a whole number from 2 to 16]"""
    llr_sign: int = 1
    """1: a positive LLR means bit 0; -1: it means bit 1 [1 or -1]"""

@dataclass(frozen=True, kw_only=True)
class NrRateMatcherConfig(CoreKeys):
    """5G NR bit selection and interleaving of one code block (model only)."""
    fillers: int = 0
    """zeros that end the message and are not sent [a whole number from 0 to 1048576]"""
    e: int | Literal["auto"] = "auto"
    """bits sent; auto is once round the buffer [a whole number from 1 to 1048576, or auto]"""
    rv: int = 0
    """redundancy version: where in the buffer to begin [0, 1, 2 or 3]"""
    ncb: int | Literal["auto"] = "auto"
    """size of the circular buffer; auto is all bits [a whole number from 1 to 1048576, or auto]"""
    base_graph: int = 1
    """NR's graph [1 or 2]"""
    lifting: int = 384
    """lifting size z [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20, 22, 24, 26, 28, 30, 32, 36, 40, 44, 48, 52, 56, 60, 64, 72, 80, 88, 96, 104, 112, 120, 128, 144, 160, 176, 192, 208, 224, 240, 256, 288, 320, 352 or 384]"""
    layers: int | Literal["auto"] = "auto"
    """rows of the graph whose bits the codeword has; auto is all [a whole number from 4 to 46, or auto]"""
    qm: int = 2
    """bits of a cell, which are the interleaver's rows [a whole number from 1 to 12]"""
    word_bits: int | Literal["auto"] = "auto"
    """bits in an input word; it must divide the frame; auto is the most of 8, 4, 2 and 1 that does [a whole number from 1 to 60, or auto]"""

@dataclass(frozen=True, kw_only=True)
class RsDecoderConfig(CoreKeys):
    """Reed-Solomon decoder over bytes, with a count of corrections and a failure flag."""
    standard: str | Literal["auto"] = "auto"
    """sets the code; with auto, the keys below do, and are DVB-T's unless given [dvb-t or ccsds, or auto]"""
    length: int | Literal["auto"] = "auto"
    """bytes in a codeword; auto is 204, or 255 for ccsds [a whole number from 3 to 255, or auto]"""
    parity: int | Literal["auto"] = "auto"
    """parity bytes, which end the codeword; half as many errors are corrected; auto is 16, or 32 for ccsds [a whole number from 2 to 64, or auto]"""
    field_polynomial: int | str | Literal["auto"] = "auto"
    """bit i is its coefficient of x^i; auto is 0x11d, or 0x187 [a primitive polynomial of degree 8, such as 0x11d or 285, or auto]"""
    first_root: int | Literal["auto"] = "auto"
    """the generator's roots are consecutive powers of b from this one; auto is 0, or 128 - parity / 2 for ccsds [a whole number from 0 to 254, or auto]"""
    root_step: int | Literal["auto"] = "auto"
    """b is the byte 2 to this power; auto is 1, or 11 for ccsds [a whole number from 1 to 254 that 3, 5 and 17 do not divide, or auto]"""
    dual_basis: bool | Literal["auto"] = "auto"
    """bytes are in CCSDS's dual basis; auto is true for ccsds"""

@dataclass(frozen=True, kw_only=True)
class RsEncoderConfig(CoreKeys):
    """Reed-Solomon encoder over bytes (model only)."""
    standard: str | Literal["auto"] = "auto"
    """sets the code; with auto, the keys below do, and are DVB-T's unless given [dvb-t or ccsds, or auto]"""
    length: int | Literal["auto"] = "auto"
    """bytes in a codeword; auto is 204, or 255 for ccsds [a whole number from 3 to 255, or auto]"""
    parity: int | Literal["auto"] = "auto"
    """parity bytes, which end the codeword; half as many errors are corrected; auto is 16, or 32 for ccsds [a whole number from 2 to 64, or auto]"""
    field_polynomial: int | str | Literal["auto"] = "auto"
    """bit i is its coefficient of x^i; auto is 0x11d, or 0x187 [a primitive polynomial of degree 8, such as 0x11d or 285, or auto]"""
    first_root: int | Literal["auto"] = "auto"
    """the generator's roots are consecutive powers of b from this one; auto is 0, or 128 - parity / 2 for ccsds [a whole number from 0 to 254, or auto]"""
    root_step: int | Literal["auto"] = "auto"
    """b is the byte 2 to this power; auto is 1, or 11 for ccsds [a whole number from 1 to 254 that 3, 5 and 17 do not divide, or auto]"""
    dual_basis: bool | Literal["auto"] = "auto"
    """bytes are in CCSDS's dual basis; auto is true for ccsds"""

@dataclass(frozen=True, kw_only=True)
class S2BitDeinterleaverConfig(CoreKeys):
    """Bit de-interleaver of DVB-S2 and S2X (model only)."""
    frame: Literal["normal", "short"] = "normal"
    """64800 or 16200 bits"""
    standard: str = "dvb-s2x"
    """whose modes; dvb-s2x includes dvb-s2 [dvb-s2 or dvb-s2x]"""
    rate: Literal["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10", "13/45", "9/20", "11/20", "100/180", "104/180", "23/36", "25/36", "13/18", "90/180", "96/180", "18/30", "20/30", "26/45", "28/45", "140/180", "154/180", "128/180", "132/180", "7/9", "135/180", "116/180", "124/180", "22/30", "11/45", "4/15", "14/45", "7/15", "8/15", "32/45"] = "2/3"
    """code rate"""
    modulation: Literal["qpsk", "8psk", "16apsk", "32apsk", "8apsk", "64apsk", "128apsk", "256apsk", "4+12apsk", "4+12+16apsk", "2+4+2apsk", "8+8apsk", "4+12+16rbapsk", "4+8+4+16apsk", "16+16+16+16apsk", "4+12+20+28apsk", "8+16+20+20apsk"] = "8psk"
    """constellation"""
    llr_bits: int = 6
    """width of an LLR [a whole number from 2 to 16]"""
    lanes: int = 1
    """LLRs in an output word [1, 2, 3, 4, 5, 6, 8, 9, 10, 12 or 360]"""

@dataclass(frozen=True, kw_only=True)
class S2BitInterleaverConfig(CoreKeys):
    """Bit interleaver of DVB-S2 and S2X (model only)."""
    frame: Literal["normal", "short"] = "normal"
    """64800 or 16200 bits"""
    standard: str = "dvb-s2x"
    """whose modes; dvb-s2x includes dvb-s2 [dvb-s2 or dvb-s2x]"""
    rate: Literal["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10", "13/45", "9/20", "11/20", "100/180", "104/180", "23/36", "25/36", "13/18", "90/180", "96/180", "18/30", "20/30", "26/45", "28/45", "140/180", "154/180", "128/180", "132/180", "7/9", "135/180", "116/180", "124/180", "22/30", "11/45", "4/15", "14/45", "7/15", "8/15", "32/45"] = "2/3"
    """code rate"""
    modulation: Literal["qpsk", "8psk", "16apsk", "32apsk", "8apsk", "64apsk", "128apsk", "256apsk", "4+12apsk", "4+12+16apsk", "2+4+2apsk", "8+8apsk", "4+12+16rbapsk", "4+8+4+16apsk", "16+16+16+16apsk", "4+12+20+28apsk", "8+16+20+20apsk"] = "8psk"
    """constellation"""
    word_bits: int = 8
    """bits in a word; it must divide the frame [a whole number from 1 to 60]"""

class _T2BackendDemapper(TypedDict, total=False):
    search: Literal["sliced", "full", "quadrant", "subquadrant", "table", "auto"]
    """which points are tried; auto is the smaller of sliced and full"""
    candidates: int | Literal["auto"]
    """points in each subset; auto suits trained_on [a whole number from 1 to 4096, or auto]"""
    trained_on: str | Literal["auto"]
    """the subsets' channel or file; auto is rme, or rayleigh for under half of the points [awgn, rayleigh, rme, p1, echo, or a file from `goldcell subsets`, or auto]"""
    metric: str
    """the distance that picks the nearest points [euclidean, manhattan or two-branch, or your own FILE.py]"""
    ones_complement: bool
    """magnitudes by inverting bits; false rounds them, at an incrementer each"""
    cycles_per_cell: int
    """clocks per cell; changes area and timing, never a bit [1, 2, 4, 8, 16 or 32]"""
    input_bits: int | Literal["auto"]
    """width of I and Q; the gain has one bit less; auto is 12, or more above 256 points [a whole number from 4 to 16, or auto]"""
    input_frac_bits: int | Literal["auto"]
    """fraction bits of I, Q and gain; auto spans -4 to 4, or more where the points need it [a whole number from 0 to 15, or auto]"""
    gain_control: bool
    """scale arrays that do not suit the port; not in RTL"""
    max_snr_db: float | Literal["auto"]
    """sets internal widths; less noise than this shifts the LLRs up instead; auto is 39, or more above 256 points [a number from 0 to 48, or auto]"""
    cordic_stages: int
    """precision of the sliced search's rotation [a whole number from 4 to 16]"""
    zone_stages: int
    """precision of the sliced search's first guess at a [a whole number from 1 to 8]"""
    guard_bits: int
    """bits kept below a distance step until the last add [a whole number from 1 to 6]"""
    distance_bits: int | Literal["auto"]
    """width at which a distance on one axis saturates; auto is 6, or 7 for BPSK and QPSK outside T2 [a whole number from 3 to 9, or auto]"""
    distance_frac_bits: int | Literal["auto"]
    """fraction bits of a distance, in units of sqrt(noise_var); auto is 3, or 4 for BPSK and QPSK outside T2 [a whole number from 0 to 6, or auto]"""
    square_frac_bits: int | Literal["auto"]
    """fraction bits of a squared distance; auto is the LLR's + 2 [a whole number from 0 to 14, or auto]"""
    llr_bits: int
    """width of an LLR [a whole number from 2 to 12]"""
    llr_frac_bits: int | Literal["auto"]
    """fraction bits of an LLR; auto reaches 8, or 16 from 7 bits [a whole number from -4 to 8, or auto]"""
    llr_scale: float
    """factor on every LLR, applied with the noise [a number from 0.0625 to 16]"""
    llr_sign: int
    """1: a positive LLR means bit 0; -1: it means bit 1 [1 or -1]"""
    llr_rounding: Literal["floor", "toward-zero", "half-up", "half-even"]
    """rounding of an LLR"""
    llr_overflow: Literal["symmetric", "saturate"]
    """symmetric leaves out the most negative LLR"""

class _T2BackendDecoder(TypedDict, total=False):
    iterations: int
    """the most iterations [a whole number from 1 to 1000]"""
    early_stop: bool
    """stop after an iteration that confirms a codeword"""
    lanes: int | Literal["auto"]
    """checks worked on at once, a divisor of the largest lifting size; changes area and timing, never a bit; auto is 72 in DVB and ATSC, 96 in NR and 27 in Wi-Fi [a whole number from 1 to 384, or auto]"""
    input_buffer: int | Literal["auto"]
    """columns of the next frame that may come in during decoding; changes no bit; auto is a whole frame, or what fits in 512 rows of RAM [a whole number from 2 to 65536, or auto]"""
    channel_limit: int | Literal["auto"]
    """clip of a channel LLR; auto is below a full-scale message [a whole number from 1 to 2047, or auto]"""
    guard_bits: int | Literal["auto"]
    """fraction bits that messages and posteriors have beyond the LLR's; auto is 0, but gives steps of 1/16 to a code of rate 1/5 or less and over 32,768 bits [a whole number from 0 to 4, or auto]"""
    message_bits: int | Literal["auto"]
    """width of a check's message; auto is llr_bits + guard_bits + 1, from 4 to posterior_bits [a whole number from 3 to 13, or auto]"""
    posterior_bits: int | Literal["auto"]
    """width of a posterior; auto is llr_bits + guard_bits + 2, and above message_bits [a whole number from 4 to 16, or auto]"""
    rule: Literal["a-min", "three-min", "offset", "normalised"]
    """how a check corrects its least magnitude"""
    reach: int | Literal["auto"]
    """the reach of a-min's and three-min's box-plus in raw steps; auto is about 2.5 as an LLR [a whole number from 0 to 1023, or auto]"""
    offset: int | Literal["auto"]
    """the offset rule's offset in raw steps; auto is about 1/4 [a whole number from 0 to 255, or auto]"""
    normalisation: float
    """the normalised rule's factor, in sixteenths [a number from 0.5 to 1]"""

@dataclass(frozen=True, kw_only=True)
class T2BackendConfig(CoreKeys):
    """DVB-T2 receiver from de-interleaved cells to transport packets, in any mode."""
    frame: Literal["normal", "short", "any"] = "any"
    """64800 or 16200 bits; any takes it from tuser"""
    rate: Literal["1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "any"] = "any"
    """code rate; any takes it from tuser"""
    modulation: Literal["qpsk", "16qam", "64qam", "256qam", "any"] = "any"
    """constellation; any takes it from tuser"""
    rotation: bool | Literal["any"] = "any"
    """rotated and Q-delayed; any takes it from tuser"""
    demapper: _T2BackendDemapper = ...
    decoder: _T2BackendDecoder = ...

@dataclass(frozen=True, kw_only=True)
class T2BitDeinterleaverConfig(CoreKeys):
    """DVB-T2 bit de-interleaver and multiplexer, from cells' LLRs to the LDPC decoder's."""
    frame: Literal["normal", "short", "any"] = "normal"
    """64800 or 16200 bits; any takes it from tuser"""
    rate: Literal["1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "any"] = "2/3"
    """code rate; any takes it from tuser"""
    modulation: Literal["qpsk", "16qam", "64qam", "256qam", "any"] = "256qam"
    """constellation; any takes it from tuser"""
    llr_bits: int = 6
    """width of an LLR [a whole number from 2 to 12]"""
    llr_frac_bits: int | Literal["auto"] = "auto"
    """its fraction bits, which change no bit here [a whole number from -4 to 8, or auto]"""

@dataclass(frozen=True, kw_only=True)
class T2BitInterleaverConfig(CoreKeys):
    """DVB-T2 parity and column-twist interleavers, and demultiplexer (model only)."""
    frame: Literal["normal", "short"] = "normal"
    """FEC frame: 64800 or 16200 bits"""
    rate: Literal["1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6"] = "2/3"
    """code rate; 1/3 and 2/5 need short frames"""
    modulation: Literal["qpsk", "16qam", "64qam", "256qam"] = "256qam"
    """constellation"""
    rotation: bool = True
    """rotate the constellation and delay Q by one cell"""
    word_bits: int = 8
    """bits in a word; it must divide the frame [a whole number from 1 to 60]"""

@dataclass(frozen=True, kw_only=True)
class T2CellAddressesConfig(CoreKeys):
    """DVB-T2 time and cell de-interleaver addresses, for an external memory."""
    side: Literal["write", "read"] = "read"
    """write undoes the time interleaver; read, the cell one"""

@dataclass(frozen=True, kw_only=True)
class T2CellInterleaverConfig(CoreKeys):
    """DVB-T2 cell interleaver (model only)."""
    frame: Literal["normal", "short"] = "normal"
    """FEC frame: 64800 or 16200 bits"""
    rate: Literal["1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6"] = "2/3"
    """code rate; 1/3 and 2/5 need short frames"""
    modulation: Literal["qpsk", "16qam", "64qam", "256qam"] = "256qam"
    """constellation"""
    rotation: bool = True
    """rotate the constellation and delay Q by one cell"""
    cell_bits: int = 12
    """width of I and of Q [a whole number from 4 to 32]"""

@dataclass(frozen=True, kw_only=True)
class T2EncoderConfig(CoreKeys):
    """DVB-T2 BCH and LDPC encoders, interleavers and mapper (model only)."""
    frame: Literal["normal", "short"] = "normal"
    """FEC frame: 64800 or 16200 bits"""
    rate: Literal["1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6"] = "2/3"
    """code rate; 1/3 and 2/5 need short frames"""
    modulation: Literal["qpsk", "16qam", "64qam", "256qam"] = "256qam"
    """constellation"""
    rotation: bool = True
    """rotate the constellation and delay Q by one cell"""
    stage: Literal["bch", "ldpc", "cell_words", "cells", "time_interleaved"] = "cells"
    """the stage at the output port"""
    cell_bits: int = 12
    """width of I and of Q at the output port [a whole number from 4 to 32]"""

@dataclass(frozen=True, kw_only=True)
class T2FrequencyInterleaverConfig(CoreKeys):
    """DVB-T2 frequency interleaver, for symbols of one size (model only)."""
    fft: Literal["1k", "2k", "4k", "8k", "16k", "32k"] = "8k"
    """FFT size"""
    guard: Literal["1/128", "1/32", "1/16", "19/256", "1/8", "19/128", "1/4"] = "1/32"
    """guard interval, as a share of the useful symbol"""
    pilot_pattern: Literal["pp1", "pp2", "pp3", "pp4", "pp5", "pp6", "pp7", "pp8", "auto"] = "auto"
    """scattered pilots; auto is the lowest allowed"""
    extended: bool = False
    """extended carrier mode, from 8k up"""
    miso: bool = False
    """Alamouti coding over two transmitters"""
    papr: Literal["off", "tr"] = "off"
    """tr reserves carriers for peak reduction"""
    bandwidth: str | float = "8"
    """channel width in MHz [0.1 to 175, or with a unit as in 333k]"""
    data_symbols: int | Literal["auto"] = "auto"
    """symbols after P2: from 7, or in 32k an odd number from 3; auto fills 250 ms [a whole number from 1 to 4095, or auto]"""
    l1_modulation: Literal["bpsk", "qpsk", "16qam", "64qam"] = "64qam"
    """sets the room that L1 takes"""
    profile: Literal["base", "lite"] = "base"
    """T2-Base or T2-Lite"""
    symbol_cells: int | Literal["auto"] = "auto"
    """cells in a symbol; auto is a data symbol's [a whole number from 1 to 1048576, or auto]"""
    first_symbol: Literal["even", "odd"] = "even"
    """parity of the first symbol after reset"""
    cell_bits: int = 12
    """width of I and of Q [a whole number from 4 to 32]"""

@dataclass(frozen=True, kw_only=True)
class T2MapperConfig(CoreKeys):
    """DVB-T2 mapper, with rotation and Q delay (model only)."""
    frame: Literal["normal", "short"] = "normal"
    """FEC frame: 64800 or 16200 bits"""
    rate: Literal["1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6"] = "2/3"
    """code rate; 1/3 and 2/5 need short frames"""
    modulation: Literal["qpsk", "16qam", "64qam", "256qam"] = "256qam"
    """constellation"""
    rotation: bool = True
    """rotate the constellation and delay Q by one cell"""
    cell_bits: int = 12
    """width of I and of Q [a whole number from 4 to 32]"""

@dataclass(frozen=True, kw_only=True)
class T2TimeInterleaverConfig(CoreKeys):
    """DVB-T2 time interleaver (model only)."""
    frame: Literal["normal", "short"] = "normal"
    """FEC frame: 64800 or 16200 bits"""
    rate: Literal["1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6"] = "2/3"
    """code rate; 1/3 and 2/5 need short frames"""
    modulation: Literal["qpsk", "16qam", "64qam", "256qam"] = "256qam"
    """constellation"""
    rotation: bool = True
    """rotate the constellation and delay Q by one cell"""
    cell_bits: int = 12
    """width of I and of Q [a whole number from 4 to 32]"""

class _TBackendDemapper(TypedDict, total=False):
    llr_bits: int
    """width of an LLR; 1 is a hard decision, -1 or 0 [a whole number from 1 to 8]"""
    csi: bool
    """weight by the channel; false trusts all equalised cells alike"""
    input_bits: int
    """width of I and Q; the gain has one bit less [a whole number from 4 to 16]"""
    input_frac_bits: int | Literal["auto"]
    """fraction bits of I, Q and gain; auto spans -4 to 4 [a whole number from 0 to 14, or auto]"""
    gain_control: bool
    """scale arrays that do not suit the port; not in RTL"""
    weight_bits: int | Literal["auto"]
    """fraction bits of a cell's weight and of its logarithm; auto is llr_bits + 1 [a whole number from 5 to 8, or auto]"""
    llr_frac_bits: int | Literal["auto"]
    """an LLR's step is 2 ** -llr_frac_bits; auto is 1 at 4 and 5 bits, or less for hp [a whole number from -4 to 8, or auto]"""
    llr_scale: float
    """factor on every LLR, applied with the noise [a number from 0.0625 to 16]"""
    llr_sign: int
    """1: a positive LLR means bit 0; -1: it means bit 1 [1 or -1]"""

class _TBackendDecoder(TypedDict, total=False):
    traceback: int
    """the fewest steps that are traced before a bit [a whole number from 16 to 4096]"""
    start: Literal["zero", "unknown"]
    """the encoder's state as a frame begins"""

class _TBackendDescrambler(TypedDict, total=False):
    coast: int
    """failed packets in a row after which the phase is still trusted [a whole number from 0 to 9]"""

@dataclass(frozen=True, kw_only=True)
class TBackendConfig(CoreKeys):
    """DVB-T receiver from data cells to transport packets, in any mode, which finds sync itself."""
    fft: Literal["2k", "8k", "any"] = "any"
    """FFT size; any takes it from tuser"""
    modulation: Literal["qpsk", "16qam", "64qam", "any"] = "any"
    """constellation; any takes it from tuser"""
    rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8", "any"] = "any"
    """code rate of the stream that is decoded; any takes it from tuser"""
    first_symbol: Literal["even", "odd", "any"] = "any"
    """parity of a frame's first OFDM symbol; any takes it from tuser"""
    hierarchy: int | Literal["none", "any"] = "none"
    """alpha, if the signal has two streams; any takes it from tuser [none, 1, 2, 4 or any]"""
    priority: Literal["hp", "lp", "any"] = "hp"
    """which of those is decoded; any takes it from tuser"""
    demapper: _TBackendDemapper = ...
    decoder: _TBackendDecoder = ...
    descrambler: _TBackendDescrambler = ...

@dataclass(frozen=True, kw_only=True)
class TBitDeinterleaverConfig(CoreKeys):
    """DVB-T bit de-interleaver and multiplexer, with the choice of hp or lp stream."""
    modulation: Literal["qpsk", "16qam", "64qam", "any"] = "64qam"
    """constellation; any takes it from tuser"""
    hierarchy: int | Literal["none", "any"] = "none"
    """alpha, if the signal has two streams; any takes it from tuser [none, 1, 2, 4 or any]"""
    fft: Literal["2k", "8k", "any"] = "8k"
    """FFT size, for the symbol de-interleaver; any takes it from tuser"""
    first_symbol: Literal["even", "odd", "any"] = "even"
    """parity of a frame's first OFDM symbol; any takes it from tuser"""
    priority: Literal["hp", "lp", "any"] = "hp"
    """the stream that the bit de-interleaver gives; any takes it from tuser"""
    rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8", "any"] = "2/3"
    """that stream's code rate, for the Viterbi decoder; any takes it from tuser"""
    llr_bits: int = 5
    """width of an LLR; 1 is a hard decision, -1 or 0 [a whole number from 1 to 8]"""

@dataclass(frozen=True, kw_only=True)
class TBitInterleaverConfig(CoreKeys):
    """DVB-T demultiplexer and bit interleavers (model only)."""
    fft: Literal["2k", "8k"] = "8k"
    """FFT size"""
    modulation: Literal["qpsk", "16qam", "64qam"] = "64qam"
    """constellation"""
    rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8"] = "2/3"
    """code rate; of the hp stream if hierarchical"""
    hierarchy: int | Literal["none"] = "none"
    """alpha, if the signal has two streams [none, 1, 2 or 4]"""
    lp_rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8"] = "1/2"
    """code rate of the lp stream, if hierarchical"""

@dataclass(frozen=True, kw_only=True)
class TDemapperConfig(CoreKeys):
    """DVB-T max-log soft demapper with channel-state weighting, hierarchical or not."""
    modulation: Literal["qpsk", "16qam", "64qam", "any"] = "64qam"
    """constellation; any takes it from tuser"""
    hierarchy: int | Literal["none", "any"] = "none"
    """alpha, if the signal has two streams; any takes it from tuser [none, 1, 2, 4 or any]"""
    fft: Literal["2k", "8k", "any"] = "8k"
    """FFT size, for the symbol de-interleaver; any takes it from tuser"""
    first_symbol: Literal["even", "odd", "any"] = "even"
    """parity of a frame's first OFDM symbol; any takes it from tuser"""
    priority: Literal["hp", "lp", "any"] = "hp"
    """the stream that the bit de-interleaver gives; any takes it from tuser"""
    rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8", "any"] = "2/3"
    """that stream's code rate, for the Viterbi decoder; any takes it from tuser"""
    llr_bits: int = 5
    """width of an LLR; 1 is a hard decision, -1 or 0 [a whole number from 1 to 8]"""
    csi: bool = True
    """weight by the channel; false trusts all equalised cells alike"""
    input_bits: int = 12
    """width of I and Q; the gain has one bit less [a whole number from 4 to 16]"""
    input_frac_bits: int | Literal["auto"] = "auto"
    """fraction bits of I, Q and gain; auto spans -4 to 4 [a whole number from 0 to 14, or auto]"""
    gain_control: bool = True
    """scale arrays that do not suit the port; not in RTL"""
    weight_bits: int | Literal["auto"] = "auto"
    """fraction bits of a cell's weight and of its logarithm; auto is llr_bits + 1 [a whole number from 5 to 8, or auto]"""
    llr_frac_bits: int | Literal["auto"] = "auto"
    """an LLR's step is 2 ** -llr_frac_bits; auto is 1 at 4 and 5 bits, or less for hp [a whole number from -4 to 8, or auto]"""
    llr_scale: float = 1.0
    """factor on every LLR, applied with the noise [a number from 0.0625 to 16]"""
    llr_sign: int = 1
    """1: a positive LLR means bit 0; -1: it means bit 1 [1 or -1]"""

@dataclass(frozen=True, kw_only=True)
class TDescramblerConfig(CoreKeys):
    """DVB-T descrambler, which sets the transport error indicator on failed packets."""
    coast: int = 5
    """failed packets in a row after which the phase is still trusted; more may hide a loss [a whole number from 0 to 255]"""
    hold: bool = True
    """keep packets until 0xB8 comes in turn; needless straight behind the outer de-interleaver"""

@dataclass(frozen=True, kw_only=True)
class TEncoderConfig(CoreKeys):
    """DVB-T energy dispersal, outer and inner codes, interleavers and mapper (model only)."""
    fft: Literal["2k", "8k"] = "8k"
    """FFT size"""
    modulation: Literal["qpsk", "16qam", "64qam"] = "64qam"
    """constellation"""
    rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8"] = "2/3"
    """code rate; of the hp stream if hierarchical"""
    hierarchy: int | Literal["none"] = "none"
    """alpha, if the signal has two streams [none, 1, 2 or 4]"""
    lp_rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8"] = "1/2"
    """code rate of the lp stream, if hierarchical"""
    symbols: int | Literal["auto"] = "auto"
    """OFDM symbols to make; auto is all that the input fills [a whole number from 1 to 33554432, or auto]"""
    stage: Literal["dispersed", "rs", "outer_interleaved", "inner_coded", "bit_interleaved", "cell_words", "cells"] = "cells"
    """which stage the output port shows"""
    cell_bits: int = 12
    """bits of a cell's I, and of its Q, at that port [a whole number from 4 to 32]"""
    standard: Literal["dvb-t"] = "dvb-t"
    """the standard"""
    guard: Literal["1/32", "1/16", "1/8", "1/4"] = "1/32"
    """guard interval; changes none of these stages"""
    cell_id: int | Literal["auto"] = "auto"
    """cell identifier in TPS; changes none of these stages [a whole number from 0 to 65535, or auto]"""

@dataclass(frozen=True, kw_only=True)
class TEqualiserConfig(CoreKeys):
    """DVB-T channel estimator and equaliser, with Wiener filters, the noise level and spurs."""
    input_bits: int = 9
    """width of a carrier's I and Q, which span -4 to 4 [a whole number from 7 to 14]"""
    coefficient_bits: int = 11
    """width of the Wiener filters' taps [a whole number from 8 to 14]"""
    output_bits: int = 12
    """width of a cell's I and Q, as the demapper's port [a whole number from 6 to 16]"""

@dataclass(frozen=True, kw_only=True)
class TMapperConfig(CoreKeys):
    """DVB-T mapper, hierarchical or not (model only)."""
    fft: Literal["2k", "8k"] = "8k"
    """FFT size"""
    modulation: Literal["qpsk", "16qam", "64qam"] = "64qam"
    """constellation"""
    rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8"] = "2/3"
    """code rate; of the hp stream if hierarchical"""
    hierarchy: int | Literal["none"] = "none"
    """alpha, if the signal has two streams [none, 1, 2 or 4]"""
    lp_rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8"] = "1/2"
    """code rate of the lp stream, if hierarchical"""
    cell_bits: int = 12
    """width of I and of Q [a whole number from 4 to 32]"""

@dataclass(frozen=True, kw_only=True)
class TOuterDeinterleaverConfig(CoreKeys):
    """DVB-T sync search and outer de-interleaver, from bits at any alignment to packets."""
    word_bits: int = 1
    """bits in an input word; with 8, bytes must be aligned [1 or 8]"""

@dataclass(frozen=True, kw_only=True)
class TOuterInterleaverConfig(CoreKeys):
    """DVB-T outer interleaver (model only)."""

class _TReceiverSynchroniser(TypedDict, total=False):
    guard_bits: int
    """fraction bits below the ADC's step [a whole number from 0 to 4]"""
    coefficient_bits: int
    """width of the mixer's and the filter's tables [a whole number from 8 to 16]"""
    filter_span: int
    """the filter's least length, in output samples [a whole number from 8 to 48]"""
    phase_bits: int
    """an output's time is cut to 2 ** -phase_bits samples [a whole number from 4 to 10]"""
    sample_bits: int
    """width of the FFT's input [a whole number from 8 to 16]"""
    fft_bits: int
    """width of the FFT's RAM and twiddles [a whole number from 10 to 18]"""
    carrier_bits: int
    """width of a carrier's I and Q, which span -4 to 4 [a whole number from 7 to 14]"""

class _TReceiverEqualiser(TypedDict, total=False):
    coefficient_bits: int
    """width of the Wiener filters' taps [a whole number from 8 to 14]"""

class _TReceiverDemapper(TypedDict, total=False):
    llr_bits: int
    """width of an LLR; 1 is a hard decision, -1 or 0 [a whole number from 1 to 8]"""
    csi: bool
    """weight by the channel; false trusts all equalised cells alike"""
    input_bits: int
    """width of I and Q; the gain has one bit less [a whole number from 4 to 16]"""
    weight_bits: int | Literal["auto"]
    """fraction bits of a cell's weight and of its logarithm; auto is llr_bits + 1 [a whole number from 5 to 8, or auto]"""
    llr_frac_bits: int | Literal["auto"]
    """an LLR's step is 2 ** -llr_frac_bits; auto is 1 at 4 and 5 bits, or less for hp [a whole number from -4 to 8, or auto]"""
    llr_scale: float
    """factor on every LLR, applied with the noise [a number from 0.0625 to 16]"""
    llr_sign: int
    """1: a positive LLR means bit 0; -1: it means bit 1 [1 or -1]"""

class _TReceiverDecoder(TypedDict, total=False):
    traceback: int
    """the fewest steps that are traced before a bit [a whole number from 16 to 4096]"""
    start: Literal["zero", "unknown"]
    """the encoder's state as a frame begins"""

class _TReceiverDescrambler(TypedDict, total=False):
    coast: int
    """failed packets in a row after which the phase is still trusted [a whole number from 0 to 9]"""

@dataclass(frozen=True, kw_only=True)
class TReceiverConfig(CoreKeys):
    """DVB-T receiver from an ADC's samples to transport packets, which finds its mode and offsets."""
    sample_rate: float | Literal["auto"] = "auto"
    """the ADC's, 1 to 4 times the signal's own; auto is that [a number from 1e+06 to 2e+08, or auto]"""
    bandwidth: int = 8
    """channel width in MHz; the signal's rate is 8/7 of it [a whole number from 5 to 8]"""
    input_bits: int = 12
    """width of the ADC's I and Q [a whole number from 4 to 16]"""
    priority: Literal["hp", "lp"] = "hp"
    """the stream of a hierarchical signal that is decoded"""
    synchroniser: _TReceiverSynchroniser = ...
    equaliser: _TReceiverEqualiser = ...
    demapper: _TReceiverDemapper = ...
    decoder: _TReceiverDecoder = ...
    descrambler: _TReceiverDescrambler = ...

@dataclass(frozen=True, kw_only=True)
class TScramblerConfig(CoreKeys):
    """DVB-T energy dispersal (model only)."""

@dataclass(frozen=True, kw_only=True)
class TSymbolDeinterleaverConfig(CoreKeys):
    """DVB-T symbol de-interleaver for 2K and 8K, in one symbol of RAM."""
    modulation: Literal["qpsk", "16qam", "64qam", "any"] = "64qam"
    """constellation; any takes it from tuser"""
    hierarchy: int | Literal["none", "any"] = "none"
    """alpha, if the signal has two streams; any takes it from tuser [none, 1, 2, 4 or any]"""
    fft: Literal["2k", "8k", "any"] = "8k"
    """FFT size, for the symbol de-interleaver; any takes it from tuser"""
    first_symbol: Literal["even", "odd", "any"] = "even"
    """parity of a frame's first OFDM symbol; any takes it from tuser"""
    priority: Literal["hp", "lp", "any"] = "hp"
    """the stream that the bit de-interleaver gives; any takes it from tuser"""
    rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8", "any"] = "2/3"
    """that stream's code rate, for the Viterbi decoder; any takes it from tuser"""
    llr_bits: int = 5
    """width of an LLR; 1 is a hard decision, -1 or 0 [a whole number from 1 to 8]"""

@dataclass(frozen=True, kw_only=True)
class TSymbolInterleaverConfig(CoreKeys):
    """DVB-T symbol interleaver (model only)."""
    fft: Literal["2k", "8k"] = "8k"
    """FFT size"""
    modulation: Literal["qpsk", "16qam", "64qam"] = "64qam"
    """constellation"""
    rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8"] = "2/3"
    """code rate; of the hp stream if hierarchical"""
    hierarchy: int | Literal["none"] = "none"
    """alpha, if the signal has two streams [none, 1, 2 or 4]"""
    lp_rate: Literal["1/2", "2/3", "3/4", "5/6", "7/8"] = "1/2"
    """code rate of the lp stream, if hierarchical"""
    first_symbol: Literal["even", "odd"] = "even"
    """parity of the first symbol after reset"""

@dataclass(frozen=True, kw_only=True)
class TSynchroniserConfig(CoreKeys):
    """Blind DVB-T synchroniser, from an ADC's samples to carriers, with its loops and TPS."""
    sample_rate: float | Literal["auto"] = "auto"
    """the ADC's, 1 to 4 times the signal's own; auto is that [a number from 1e+06 to 2e+08, or auto]"""
    bandwidth: int = 8
    """channel width in MHz; the signal's rate is 8/7 of it [a whole number from 5 to 8]"""
    input_bits: int = 12
    """width of the ADC's I and Q [a whole number from 4 to 16]"""
    priority: Literal["hp", "lp"] = "hp"
    """the stream of a hierarchical signal that is decoded"""
    guard_bits: int = 2
    """fraction bits below the ADC's step [a whole number from 0 to 4]"""
    coefficient_bits: int = 12
    """width of the mixer's and the filter's tables [a whole number from 8 to 16]"""
    filter_span: int = 24
    """the filter's least length, in output samples [a whole number from 8 to 48]"""
    phase_bits: int = 8
    """an output's time is cut to 2 ** -phase_bits samples [a whole number from 4 to 10]"""
    sample_bits: int = 12
    """width of the FFT's input [a whole number from 8 to 16]"""
    fft_bits: int = 14
    """width of the FFT's RAM and twiddles [a whole number from 10 to 18]"""
    carrier_bits: int = 9
    """width of a carrier's I and Q, which span -4 to 4 [a whole number from 7 to 14]"""

@dataclass(frozen=True, kw_only=True)
class ViterbiDecoderConfig(CoreKeys):
    """Viterbi decoder with depuncturing, for DVB-T, Wi-Fi, CCSDS and other codes."""
    standard: str | Literal["auto"] = "auto"
    """sets generators and puncturing [dvb-t, wifi or ccsds, or auto]"""
    rate: str | Literal["auto"] = "auto"
    """which pattern; any takes it from tuser; auto is unpunctured, or all that puncturing gives [a pattern's rate such as 3/4, or any, or auto]"""
    generators: str | Literal["auto"] = "auto"
    """the top bit taps the newest input; a minus sign inverts an output; auto is the standard's, or 171,133 [2 to 4 octal numbers as text, as in "171,133", or auto]"""
    puncturing: str | Literal["auto"] = "auto"
    """a row for each generator, sent column by column; a minus sign inverts a row; auto is the standard's, or DVB-T's for its generators, or none [rows of 0 and 1 as text, as in "110,101", or several such joined by /, or auto]"""
    llr_bits: int = 5
    """bits of an LLR; 1 is a hard decision [a whole number from 1 to 8]"""
    llr_sign: int = 1
    """-1 makes a positive LLR mean 1 [1 or -1]"""
    traceback: int = 192
    """the fewest steps that are traced before a bit [a whole number from 16 to 4096]"""
    input: Literal["punctured", "depunctured"] = "punctured"
    """depunctured has a place for each gap"""
    llrs_per_word: int | Literal["auto"] = "auto"
    """LLRs in an input word; auto is one for each generator [a whole number from 1 to 4, or auto]"""
    start: Literal["zero", "unknown"] = "zero"
    """the encoder's state as a frame begins"""
    terminated: bool = False
    """a frame ends with a tail of zeros, which is not output"""
    constraint_length: int | Literal["auto"] = "auto"
    """auto is the length of the longest generator [a whole number from 3 to 9, or auto]"""
    survivors: int | Literal["auto"] = "auto"
    """states kept after each step (model only); auto is all [a whole number from 2 to 256, or auto]"""
