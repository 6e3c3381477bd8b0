import re

import pytest

from goldcell.errors import InputError


def gate(name, area, function):
    inputs = "".join(f"pin({pin}) {{ direction: input; }} " for pin in "AB" if pin in function)
    output = f'pin(Y) {{ direction: output; function: "{function}"; }}'
    return f"cell({name}) {{ {f'area: {area};' if area else ''} {inputs} {output} }}"


CELLS = {
    "big nand": gate("ND2X4", 20, "!(A&B)"),
    "nand": gate("ND2X1", 7.5, "(A B)'"),
    "nor": gate("NR2", 8, "!(A|B)"),
    "inverter": gate("IV", 5, "!A"),
    "buffer": gate("BF", 9, "A"),
    "flip-flop": """cell(FD) { area: 37.5; ff("IQ", "IQN") { clocked_on: "C"; next_state: "D"; }
        pin(C) { direction: input; clock: true; } pin(D) { direction: input; }
        pin(Q) { direction: output; function: "IQ"; } }""",
}
DESIGN = """module top(input clk, input [3:0] a, b, output reg [3:0] y);
    always @(posedge clk) y <= ~(a & b); endmodule"""


@pytest.fixture
def library(tmp_path):
    def write(changes=None):
        path = tmp_path / "my cells; v2.lib"
        cells = "\n".join((CELLS | (changes or {})).values())
        path.write_text(f"library(mine) {{\n{cells}\n}}\n")
        return path

    return write


def test_area_is_in_the_librarys_unit_and_in_its_smallest_nand2(measure, library):
    report = measure(DESIGN, liberty=library())
    assert report.cells == {"FD": 4, "ND2X1": 4}
    assert report.library["area"] == 4 * 7.5 + 4 * 37.5
    assert (report.library["nand2_cell"], report.library["nand2_area"]) == ("ND2X1", 7.5)
    assert (report.gates, report.logic_gates) == (24, 4)
    assert (report.flip_flops, report.flip_flop_weight) == (4, 5)


def test_a_changed_library_is_not_answered_from_the_cache(measure, library):
    measure(DESIGN, liberty=library())
    dearer = library({"flip-flop": CELLS["flip-flop"].replace("37.5", "75")})
    assert measure(DESIGN, liberty=dearer).gates == 44


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"flip-flop": ""}, "(?i)dff|flip-flop"),
        ({"flip-flop": CELLS["flip-flop"].replace("area: 37.5;", "")}, "FD"),
        ({"nand": "", "big nand": ""}, "NAND"),
        ({"nand": "cell(broken) {{ ("}, "Liberty"),
    ],
    ids=["no flip-flop", "no area", "no NAND2", "syntax"],
)
def test_a_library_that_cannot_price_the_design_is_refused(measure, library, changes, named):
    with pytest.raises(InputError, match=named):
        measure(DESIGN, liberty=library(changes))


def test_a_latch_that_the_library_lacks_is_refused(measure, library):
    latch = "module top(input en, d, output reg y); always @* if (en) y = d; endmodule"
    with pytest.raises(InputError, match=r"(?i)latch"):
        measure(latch, liberty=library())


def timed(cell, ns):
    """Every arc takes ``ns``, whatever its load."""

    def tables(*names):
        row = f'"{ns}, {ns}, {ns}"'  # ABC needs three loads
        values = f"values({row}, {row});"
        return "".join(f"{name}(t) {{ {values} }} " for name in names)

    delay = tables("cell_rise", "cell_fall", "rise_transition", "fall_transition")
    cell = cell.replace("direction: input;", "direction: input; capacitance: 1;")
    if "ff(" in cell:
        arc = 'related_pin: "C"; timing_type: setup_rising;'
        setup = f"timing() {{ {arc} {tables('rise_constraint')} }}"
        cell = cell.replace("pin(D) {", f"pin(D) {{ {setup}")
        return cell.replace(
            '"IQ"; }',
            f'"IQ"; timing() {{ related_pin: "C"; timing_type: rising_edge; {delay} }} }}',
        )
    sense = f"timing_sense: {'positive' if '(BF)' in cell else 'negative'}_unate;"
    pins = [pin for pin in "AB" if f"pin({pin})" in cell]
    arcs = "".join(f'timing() {{ related_pin: "{pin}"; {sense} {delay} }} ' for pin in pins)
    return cell.replace("direction: output;", f"direction: output; {arcs}")


HEADER = """time_unit: "1ns"; capacitive_load_unit(1, ff); lu_table_template(t) {
    variable_1: input_net_transition; variable_2: total_output_net_capacitance;
    index_1("0, 10"); index_2("1, 10, 100"); }"""


@pytest.mark.parametrize(("mhz", "met"), [(600, True), (700, False)])
def test_a_path_is_a_flip_flops_delay_its_gates_and_a_set_up_time(measure, tmp_path, mhz, met):
    cells = "\n".join(timed(cell, 0.25 if "ff(" in cell else 1) for cell in CELLS.values())
    (tmp_path / "timed.lib").write_text(f"library(mine) {{\n{HEADER}\n{cells}\n}}\n")
    timing = measure(DESIGN, liberty=tmp_path / "timed.lib", clock_mhz=mhz).library["timing"]
    assert timing == {"clock_mhz": mhz, "path_ns": 1.5, "register_ns": 0.5, "met": met}


def test_a_clock_needs_a_library_with_delays(measure, library):
    with pytest.raises(InputError, match="delay and set-up tables"):
        measure(DESIGN, liberty=library(), clock_mhz=100)
    with pytest.raises(InputError, match="give --liberty"):
        measure(DESIGN, clock_mhz=100)


def sloped(cell):
    """A delay is 0.1 ns, plus 0.01 for each fF, plus the slew. An edge takes 0.02 for each fF."""

    def values(function):
        rows = (", ".join(str(function(slew, load)) for load in (1, 10, 100)) for slew in (0, 10))
        return "values(" + ", ".join(f'"{row}"' for row in rows) + ")"

    delay = values(lambda slew, load: 0.1 + 0.01 * load + slew)
    edge = values(lambda slew, load: 0.02 * load)
    text = re.sub(r"(cell_\w+\(t\) { )values\([^)]*\)", rf"\1{delay}", timed(cell, 0.05))
    return re.sub(r"(transition\(t\) { )values\([^)]*\)", rf"\1{edge}", text)


def test_the_flip_flop_in_use_is_timed_at_a_fan_out_of_four(measure, tmp_path):
    with_reset = (
        CELLS["flip-flop"]
        .replace("(FD) { area: 37.5", "(FDR) { area: 50")
        .replace('"D"; }', '"D"; clear: "R"; } pin(R) { direction: input; }')
    )
    cells = "\n".join([*map(sloped, CELLS.values()), timed(with_reset, 0.4)])
    (tmp_path / "timed.lib").write_text(f"library(mine) {{\n{HEADER}\n{cells}\n}}\n")

    def register_ns(design):
        report = measure(design, liberty=tmp_path / "timed.lib", clock_mhz=100)
        return report.library["timing"]["register_ns"]

    # Four inverters are 4 fF, which gives an edge of 0.08 ns. The set-up time is 0.05.
    assert register_ns(DESIGN) == pytest.approx(0.1 + 0.04 + 0.08 + 0.05)
    cleared = DESIGN.replace("clk) y", "clk, posedge r) if (r) y <= 0; else y")
    assert register_ns(cleared.replace("input clk", "input clk, r")) == 0.8


@pytest.mark.parametrize(
    ("name", "mark", "dont_use"),
    [
        ("CHEAP", "dont_use : true;", ()),
        ("CHEAP", 'is_isolation_cell : "true";', ()),
        ("hd__lpflow_CHEAP", "", ()),
        ("CHEAP", "", ("CH*",)),
    ],
)
def test_a_barred_cell_is_not_used(measure, library, name, mark, dont_use):
    def cheap(mark, name):
        nand = gate(f"{name}1", 1, "!(A&B)")
        flip_flop = CELLS["flip-flop"].replace("(FD) { area: 37.5", f"({name}2) {{ area: 2")
        return library({"cheap": f"{nand} /* }} */ {flip_flop}".replace("area", f"{mark} area")})

    assert measure(DESIGN, liberty=cheap("", "CHEAP")).cells == {"CHEAP1": 4, "CHEAP2": 4}
    report = measure(DESIGN, liberty=cheap(mark, name), dont_use=dont_use)
    assert report.cells == {"FD": 4, "ND2X1": 4}
    assert report.library["dont_use"] == [f"{name}1", f"{name}2"]


def test_dont_use_must_name_a_cell_of_a_library(measure, library):
    with pytest.raises(InputError, match="'ND3\\*' matches no cell"):
        measure(DESIGN, liberty=library(), dont_use=["ND3*"])
    with pytest.raises(InputError, match="give --liberty"):
        measure(DESIGN, dont_use=["ND2X1"])
