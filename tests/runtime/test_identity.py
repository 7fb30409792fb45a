"""Whose runs a folder holds, across changes of scenario and of version."""

import json
from dataclasses import replace

import numpy as np
import pytest

from tsunami_ldt.errors import InputError
from tsunami_ldt.runtime.resume import Identity, engine_to_resume, open_study
from tsunami_ldt.runtime.workers import Workers

FIRST = Identity({"time.end": 100}, {"the mesh": "abc"}, "dolfinx", inputs_version=1, waves_version=1)


def visit(folder, identity):
    """The notes, and whether the run on file was kept."""
    workers = Workers()
    with open_study(folder, identity, workers) as notes:
        kept = workers.journal.get("run") is not None
        workers.journal.put("run", (np.ones(1),))
        (folder / "results.json").write_text("finished")
    return " ".join(notes), kept


@pytest.mark.parametrize(
    ("changes", "kept"),
    [
        ({}, True),
        ({"inputs_version": 2}, True),
        ({"inputs_version": 2, "data": {"the mesh": "xyz"}}, False),
        ({"inputs_version": 2, "engine": "compiled"}, False),
        ({"waves_version": 2}, False),
    ],
)
def test_stale_runs_move_aside_and_others_stay(tmp_path, changes, kept):
    assert visit(tmp_path, FIRST) == ("", False)
    before = {path.name: path.read_bytes() for path in tmp_path.glob("[!.]*")}
    notes, found = visit(tmp_path, replace(FIRST, **changes))
    assert (found, "Resuming" in notes, "made again" in notes) == (kept, kept, not kept)
    assert {path.name: path.read_bytes() for path in tmp_path.glob("earlier-1/*")} == ({} if kept else before)
    assert visit(tmp_path, replace(FIRST, **changes))[1]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": {"the mesh": "xyz"}}, "the mesh"),
        ({"engine": "compiled"}, "engine"),
        ({"settings": {"time.end": 200}, "waves_version": 2}, "time.end"),
    ],
)
def test_another_study_is_refused(tmp_path, changes, cause):
    visit(tmp_path, FIRST)
    with pytest.raises(InputError, match=f"differs in {cause}"):
        visit(tmp_path, replace(FIRST, **changes))
    assert visit(tmp_path, FIRST)[1]


def test_a_folder_keeps_its_engine_while_its_runs_hold(tmp_path):
    today = replace(FIRST, engine="compiled", inputs_version=2)
    assert engine_to_resume(tmp_path, today) is None
    visit(tmp_path, FIRST)
    assert engine_to_resume(tmp_path, today) == "dolfinx"
    assert engine_to_resume(tmp_path, replace(today, waves_version=2)) is None


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [
        ({"format": 3}, "newer"),
        ({"format": 2, "identity": {}}, "damaged"),
        ({"format": "x"}, "damaged"),
        ([], "damaged"),
    ],
)
def test_a_manifest_that_cannot_be_read_is_left_alone(tmp_path, manifest, cause):
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=cause):
        visit(tmp_path, FIRST)
    assert json.loads((tmp_path / "study.json").read_text()) == manifest
