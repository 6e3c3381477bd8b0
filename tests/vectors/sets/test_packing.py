import subprocess

import numpy as np
import pytest

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Field, Layout, Stream
from goldcell.refmodel.fixed.format import Format
from goldcell.vectors.sets.packing import hex_bytes

SIX_BITS = Layout((Field("v", Format(6)),))


def plain_hex(layout, stream):
    """The format as docs/reference/vectors.md states it, in Python's own integers."""
    lines, word = [], 0
    for frame, length in enumerate(stream.lengths):
        for place in range(length):
            bits = ""
            for field in layout.data:
                for value in np.atleast_1d(stream.data[field.name][word]).tolist():
                    width = field.format.width
                    bits = f"{value % 2**width:0{-(-width // 8) * 8}b}" + bits
            bits = str(int(place == length - 1)) + bits
            for field in layout.user:
                for value in np.atleast_1d(stream.user[field.name][frame]).tolist():
                    bits = f"{value % 2**field.format.width:0{field.format.width}b}" + bits
            lines.append(f"{int(bits, 2):0{-(-len(bits) // 4)}x}\n")
            word += 1
    return "".join(lines).encode()


def random_fields(rng, prefix, count, rows):
    fields, values = [], {}
    for name in (f"{prefix}{n}" for n in range(count)):
        number = Format(int(rng.choice([1, 6, 8, 13, 31, 33, 63])), bool(rng.integers(2)))
        fields.append(Field(name, number, int(rng.choice([1, 2, 9]))))
        array = rng.integers(
            number.min_raw, number.max_raw, (rows, fields[-1].count), endpoint=True
        )
        array[0], array[-1] = number.min_raw, number.max_raw
        values[name] = array[:, 0] if fields[-1].count == 1 else array
    return tuple(fields), values


@pytest.mark.parametrize("seed", range(30))
def test_packing_equals_the_plain_statement(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, 6 if seed else 3000, 7)
    data_fields, data = random_fields(rng, "d", rng.integers(1, 4) if seed else 8, lengths.sum())
    user_fields, user = random_fields(rng, "u", rng.integers(3), len(lengths))
    layout, stream = Layout(data_fields, user_fields), Stream(data, lengths, user)
    assert hex_bytes(layout, stream) == plain_hex(layout, stream)


def test_negative_words_load_with_no_warning(tmp_path):
    text = hex_bytes(SIX_BITS, Stream({"v": np.array([-1, -32, 31], np.int8)}, np.array([3])))
    assert text == b"03f\n020\n11f\n"
    (tmp_path / "v.hex").write_bytes(text)
    (tmp_path / "t.v").write_text(
        'module t; reg [8:0] m[0:2]; initial begin $readmemh("v.hex", m); $display("%0d %0d %0d", '
        "$signed(m[0][5:0]), $signed(m[1][5:0]), $signed(m[2][5:0])); end endmodule"
    )
    subprocess.run(["iverilog", "-o", "t.vvp", "t.v"], cwd=tmp_path, check=True)
    shown = subprocess.run(["vvp", "t.vvp"], cwd=tmp_path, capture_output=True, text=True)
    assert shown.stdout + shown.stderr == "-1 -32 31\n"


@pytest.mark.parametrize(
    ("data", "lengths", "message"),
    [
        ({"v": [0, 32]}, [2], "v is 32 in word 1, outside fxp-s6/0"),
        ({"v": [-33, 0]}, [2], "v is -33 in word 0"),
        ({"v": [2**64 - 1]}, [1], "v is 18446744073709551615"),
        ({"v": [0.5]}, [1], "must hold integers"),
        ({"v": [1, 2]}, [3], "must have shape"),
        ({"v": [1]}, [1, 0], "one word or more"),
        ({"w": [1]}, [1], "has the fields"),
    ],
)
def test_what_the_port_cannot_carry_is_refused(data, lengths, message):
    stream = Stream({name: np.array(values) for name, values in data.items()}, np.array(lengths))
    with pytest.raises(InputError, match=message):
        hex_bytes(SIX_BITS, stream)
