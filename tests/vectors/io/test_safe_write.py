import json
import os
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from goldcell.errors import InputError
from goldcell.vectors.io.numpy_files import npz_bytes
from goldcell.vectors.io.safe_write import (
    RECORD_NAME,
    check_folder,
    remove_own,
    write_folder,
    write_json,
    write_npz,
)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_commands_share_a_folder_and_replace_their_own_files(tmp_path):
    out = tmp_path / "a b; 'c'" / "out"
    assert write_folder(out, {"in.hex": "1\n", "rtl/a.v": b"a"}) == [
        out / "in.hex",
        out / "rtl/a.v",
    ]
    write_folder(out, {"report.json": "{}"})
    check_folder(out, ["in.hex", "rtl/a.v", "new"])
    write_folder(out, {"in.hex": "2\n", "rtl/a.v": "b"})
    assert (out / "in.hex").read_text() == "2\n"
    assert {p.name for p in contents(out)} == {"in.hex", "a.v", "report.json", RECORD_NAME}


@pytest.mark.parametrize(("name", "cause"), [("mine.v", "did not write"), ("b", "was changed")])
def test_a_users_work_is_refused_before_anything_changes(tmp_path, name, cause):
    write_folder(tmp_path, {"a": "1", "b": "1"})
    (tmp_path / name).write_text("the user's")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=cause):
        check_folder(tmp_path, ["a", name])
    with pytest.raises(InputError, match=cause):
        write_folder(tmp_path, {"a": "2", "new": "2", name: "2"})
    assert contents(tmp_path) == before


def test_links_folders_and_names_outside_are_refused(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "nowhere")
    (tmp_path / "folder").mkdir()
    for name in ("link", "folder", "../up", str(tmp_path / "absolute"), RECORD_NAME):
        with pytest.raises(InputError):
            write_folder(tmp_path, {name: "x"})
    assert not contents(tmp_path)


@pytest.mark.parametrize("record", ["[", '{"format": "goldcell-files", "format_version": 2}'])
def test_a_damaged_or_newer_record_is_refused(tmp_path, record):
    (tmp_path / RECORD_NAME).write_text(record)
    with pytest.raises(InputError, match="damaged, or from a newer"):
        write_folder(tmp_path, {"a": "1"})


@pytest.mark.parametrize("place", ["file/below", "x" * 300, "a\0b"])
def test_unwritable_places_give_one_line(tmp_path, place):
    (tmp_path / "file").write_text("")
    path = tmp_path / place
    for write in (
        lambda: write_folder(path, {"a": "1"}),
        lambda: write_npz(path, {"a": [1]}),
        lambda: write_json(path, {"format": "f"}),
    ):
        with pytest.raises(InputError, match=r"^cannot write [^\n]*$"):
            write()


def test_a_run_that_dies_among_the_renames_can_be_repeated(tmp_path, monkeypatch):
    write_folder(tmp_path, {"a": "1", "b": "1"})

    def replace(source, target):
        if target.name == "b":
            raise KeyboardInterrupt
        os.replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        with pytest.raises(KeyboardInterrupt):
            write_folder(tmp_path, {"a": "2", "b": "2"})
    assert [(tmp_path / name).read_text() for name in "ab"] == ["2", "1"]
    write_folder(tmp_path, {"a": "3", "b": "3"})
    assert len(contents(tmp_path)) == 3


def test_concurrent_writers_all_stay_in_the_record(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda n: write_folder(tmp_path, {str(n): "1"}), range(32)))
    check_folder(tmp_path, map(str, range(32)))


def test_npz_repeats_byte_for_byte_and_loads_with_numpy(tmp_path):
    arrays = {"llr": np.arange(6, dtype=np.int8).reshape(2, 3), "mode": np.array("qpsk")}
    first = write_npz(tmp_path / "out.npz", arrays).read_bytes()
    assert write_npz(tmp_path / "out.npz", arrays).read_bytes() == first
    with zipfile.ZipFile(tmp_path / "out.npz") as archive:
        assert {member.date_time[0] for member in archive.infolist()} == {1980}
    with np.load(tmp_path / "out.npz") as loaded:
        assert loaded["llr"].tolist() == [[0, 1, 2], [3, 4, 5]]
        assert loaded["mode"] == "qpsk"


def test_npz_replaces_nothing_else(tmp_path):
    np.savez(tmp_path / "input.npz", y=[1])
    (tmp_path / "text.npz").write_text("notes")
    (tmp_path / "vectors.npz").write_bytes(npz_bytes({"a": [1]}))
    with zipfile.ZipFile(write_npz(tmp_path / "added_to.npz", {"a": [1]}), "a") as archive:
        archive.writestr("mine.npy", "")
    before = contents(tmp_path)
    for name in before:
        with pytest.raises(InputError, match="will not overwrite"):
            write_npz(tmp_path / name, {"a": [2]})
    assert contents(tmp_path) == before


def test_a_failed_npz_leaves_the_old_one(tmp_path):
    write_npz(tmp_path / "out.npz", {"a": [1]})
    before = contents(tmp_path)
    with pytest.raises(InputError, match="Python objects"):
        write_npz(tmp_path / "out.npz", {"a": [2], "b": [None]})
    assert contents(tmp_path) == before


def test_npz_does_not_copy_a_large_array(tmp_path):
    large = np.zeros(128 << 20, np.int8)
    tracemalloc.start()
    write_npz(tmp_path / "out.npz", {"large": large})
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    (tmp_path / "out.npz").unlink()
    assert peak < large.nbytes / 3


def test_json_replaces_only_its_own_format(tmp_path):
    path = write_json(tmp_path / "s.json", {"format": "subsets", "n": 1})
    write_json(path, {"format": "subsets", "n": 2})
    with pytest.raises(InputError, match="will not overwrite"):
        write_json(path, {"format": "report"})
    assert json.loads(path.read_text())["n"] == 2


def test_only_our_own_unchanged_files_are_removed(tmp_path):
    write_folder(tmp_path, dict.fromkeys(["old", "edited", "kept"], "ours"))
    for name in ("edited", "theirs"):
        (tmp_path / name).write_text("mine")
    remove_own(tmp_path, lambda name: name != "kept")
    assert {path.name for path in tmp_path.iterdir()} == {"edited", "kept", "theirs", RECORD_NAME}
