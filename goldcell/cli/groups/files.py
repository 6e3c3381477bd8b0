"""The commands that write vectors and Verilog, and check a simulator's output."""

from goldcell.cli.command import Command, option, switch
from goldcell.cli.text import findings, input_scale, labelled, outcome, saturations, wrote
from goldcell.results import Json

# Each is the key of the same name in Comparison.
COMPARISON_OPTIONS = {
    "--ignore": option(
        "FIELDS", "output fields that the core lacks, with commas between", action="append"
    ),
    "--ignore-parity": switch("the core passes each codeword's parity on"),
    "--ignore-failed": switch("of a frame that fails to decode, compare only the flags"),
    "--tolerance": option("LSB", "let each soft value differ by this much"),
    "--decisions": switch("compare only the signs of LLRs, or a decoder's bits"),
    "--max-loss": option("DB", "pass if the core loses no more against ours, on the same noise"),
}
JUNIT_OPTION = {"--junit": option("FILE", "write the verdict as JUnit XML")}


@Command(
    "write golden vectors",
    "--in --config --seed --words",
    out=("DIR", "folder to write into"),
    function="write_vectors",
    own={
        "--format": option(
            "NAMES",
            "also write bin, dec, csv, mat, coe, mif or c, or a bench in sv or vhdl",
            action="append",
        ),
        "--top": option("NAME", "the module that a bench tests (default goldcell_CORE)"),
        "--dut": option("FILE", "its sources, to be looked over", nargs="+", action="extend"),
        "--define": option("NAME[=VALUE]", "a Verilog macro", action="append", dest="defines"),
        "--include": option("DIR", "a folder with Verilog include files", action="append"),
        "--trace": switch("also write the inner nodes of a demapper or a decoder"),
        "--for-loss": switch("stimulus for `check --max-loss`"),
        "--well-formed": switch("send no frame of a wrong length or an unknown mode"),
    },
)
def vectors(result: Json) -> list[str]:
    origin = "your input" if result["seed"] is None else f"seed {result['seed']}"
    size = f"{result['words']:,} words in {result['frames']:,} frame(s), from {origin}"
    return [*labelled("vectors", size), *input_scale(result), *saturations(result), *wrote(result)]


@Command(
    "check any simulator's output against a vector set",
    takes="DIR FILE",
    own={
        "--format": option("NAME", "hex, bin, dec or csv (default: as the file looks)"),
        **COMPARISON_OPTIONS,
        **JUNIT_OPTION,
    },
    epilog="DIR is from `goldcell vectors`. FILE has the core's output words, in order.",
)
def check(result: Json) -> list[str]:
    return labelled("verdict", outcome(result)) + findings(result)


@Command(
    "write Verilog",
    "--config --top",
    out=("DIR", "folder to write into"),
    function="write_verilog",
    own={
        "--split": switch("write a file for each module"),
        "--clock": option("MHZ", "for the timing constraints (default 100)"),
        "--measure": switch("simulate a large core too, for the data sheet's timing"),
    },
)
def verilog(result: Json) -> list[str]:
    files = [*result["files"], *result["extra_files"]]
    return [*labelled("top", result["top"]), *wrote({"files": files})]
