import dataclasses
import hashlib
import json

import numpy as np
import pytest
from support.running_sum import vectors

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Stream
from goldcell.vectors.io.config_reader import read_config
from goldcell.vectors.io.safe_write import write_folder
from goldcell.vectors.sets.manifest import content_hash
from goldcell.vectors.sets.vector_set import FILE_NAMES, load_vector_set, vector_files


@pytest.fixture
def full_set():
    plain = vectors()
    tap = Stream({"x": np.array([[1, 300], [-2, 3]])}, np.array([2]), {"mode": np.array([1])})
    extras = {"config": {"b": 1, "a": "x"}, "saturations": {"sum": np.int64(3)}}
    return dataclasses.replace(plain, taps={"middle": tap}, **extras)


@pytest.fixture
def folder(tmp_path, full_set):
    write_folder(tmp_path, vector_files(full_set))
    return tmp_path


def test_a_loaded_set_is_the_one_written(folder, full_set):
    loaded = load_vector_set(folder)
    assert vector_files(loaded) == vector_files(full_set)
    assert loaded.output_layout == full_set.output_layout
    assert (loaded.expected.data["swapped"] == full_set.expected.data["swapped"]).all()
    assert loaded.taps["middle"].data["x"].tolist() == [[1, 300], [-2, 3]]
    assert read_config(folder / "manifest.json") == full_set.config


def test_the_manifest_describes_the_files(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["format"], manifest["format_version"]) == ("goldcell-vectors", 1)
    port = manifest["expected"]
    assert (port["words"], port["frames"], port["word_width"], port["tlast_bit"]) == (
        100,
        5,
        36,
        32,
    )
    assert [(f["name"], f["offset"], f["stride"]) for f in port["tdata"]] == [
        ("sum", 0, 16),
        ("swapped", 16, 8),
    ]
    for name, entry in manifest["files"].items():
        assert entry["sha256"] == hashlib.sha256((folder / name).read_bytes()).hexdigest()


def test_files_depend_on_values_alone(full_set):
    data = {n: np.asfortranarray(a, np.int16) for n, a in reversed(full_set.input.data.items())}
    other = dataclasses.replace(
        full_set, input=dataclasses.replace(full_set.input, data=data), config={"a": "x", "b": 1}
    )
    assert vector_files(other) == vector_files(full_set)


@pytest.mark.parametrize("name", FILE_NAMES)
@pytest.mark.parametrize("harm", ["cut", "changed", "removed"])
def test_harm_to_any_file_is_detected(folder, name, harm):
    content = (folder / name).read_bytes()
    (folder / name).unlink()
    if harm != "removed":
        changed = (
            content.replace(b'"x"', b'"y"') if "json" in name else content.replace(b"1", b"0", 1)
        )
        (folder / name).write_bytes(content[: len(content) // 2] if harm == "cut" else changed)
    with pytest.raises(InputError, match=name):
        load_vector_set(folder)


def test_windows_line_ends_are_no_harm(folder):
    for name in ("input.hex", "expected.hex", "manifest.json"):
        (folder / name).write_bytes((folder / name).read_bytes().replace(b"\n", b"\r\n"))
    assert load_vector_set(folder).input.words == 100


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(format_version=2), "upgrade goldcell"),
        (lambda m: m.pop("input"), "does not describe"),
        (lambda m: m["expected"]["tdata"][0].update(width=13), "disagree"),
    ],
)
def test_a_manifest_with_a_valid_hash_is_still_checked(folder, change, message):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest | {"sha256": content_hash(manifest)}))
    with pytest.raises(InputError, match=message):
        load_vector_set(folder)
