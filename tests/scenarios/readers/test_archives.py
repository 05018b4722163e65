"""A damaged .npz file loads rightly, or gets a clear error."""

import shutil

import numpy as np
import pytest
from scipy import sparse

from machines import InputError, Instance
from scenarios import read_instance, write_instance
from sim import load_run, simulate
from sim.storage import archives

LABELS = {"job_names": ["a", "b"], "arrivals": [0, 1], "weights": [1, 2]}
INSTANCES = [
    Instance([[1, 2], [3, 4]], **LABELS),
    Instance(sparse.csr_array(np.array([[1.0, 0], [3, 4]])), **LABELS),
    Instance.from_work([2, 4], [[1, 2], [0, 1]], types=[0, 1], **LABELS),
]


def damage_bytes(path, rng):
    data = bytearray(path.read_bytes())
    if rng.random() < 0.3:
        del data[rng.integers(1, len(data)) :]
    else:
        data[rng.integers(len(data))] ^= 1 << rng.integers(8)
    path.write_bytes(data)


def damage_array(path, rng):
    arrays = dict(np.load(path))
    name = rng.choice(list(arrays))
    array = arrays.pop(name)
    changes = [lambda: array.reshape(-1)[:-1], lambda: array[None], lambda: np.full(array.shape, "x"), lambda: None]
    if array.size and (array.dtype.kind in "if" or "job" in (array.dtype.names or ())):
        changed = array.copy()
        cells = changed["job"] if array.dtype.names else changed.reshape(-1)
        cells[rng.integers(array.size)] = rng.choice([-7, 0, 10**8])
        changes += [lambda: changed] * 4
    if (changed := changes[rng.integers(len(changes))]()) is not None:
        arrays[name] = changed
    np.savez(path, **arrays)


@pytest.mark.parametrize("form", range(3))
def test_a_damaged_instance(form, tmp_path):
    whole, path, rng, refused = INSTANCES[form], tmp_path / "game.npz", np.random.default_rng(form), 0
    for trial in range(200):
        path.unlink(missing_ok=True)
        write_instance(whole, path)
        (damage_bytes, damage_array)[trial % 2](path, rng)
        try:
            instance = read_instance(path)
        except InputError as error:
            refused += 1
            assert trial % 2 or "damaged" in str(error)
            continue
        if trial % 2:
            assert simulate(instance, mode="settle", max_wakes=50, record=False).jobs == 2
        else:
            assert (instance.times == whole.times).all() and instance.weights.tolist() == [1, 2]
            assert instance.job_names == ("a", "b") and instance.arrivals.tolist() == [0, 1]
    assert 100 < refused < 200


def test_a_damaged_trace(tmp_path):
    run, rng, refused = simulate(INSTANCES[0]), np.random.default_rng(0), 0
    run.save(tmp_path)
    shutil.copy(tmp_path / "trace.npz", tmp_path / "whole")
    for trial in range(200):
        shutil.copy(tmp_path / "whole", tmp_path / "trace.npz")
        (damage_bytes, damage_array)[trial % 2](tmp_path / "trace.npz", rng)
        try:
            loaded = load_run(tmp_path)
        except InputError as error:
            refused += "trace.npz" in str(error)
            continue
        assert loaded.trace.timeline["job"].between(0, 1).all()
        assert trial % 2 or loaded.trace.timeline.equals(run.trace.timeline)
    assert refused > 100


def test_starts_that_scipy_would_not_check(tmp_path):
    arrays = {"starts": [0, 10**8, 0], "columns": np.empty(0, int), "values": [], "machines": 2}
    np.savez(tmp_path / "game.npz", coordsim_format_version=1, **arrays)
    with pytest.raises(InputError, match="starts do not rise"):
        read_instance(tmp_path / "game.npz")


def test_a_size_is_refused_before_anything_is_unpacked(tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "game.npz", coordsim_format_version=1, times=np.ones((30, 30)))
    monkeypatch.setattr(archives, "MAX_ENTRIES", 100)
    monkeypatch.setattr(archives.Archive, "__getitem__", None)
    with pytest.raises(InputError, match="unpacks to 7,200 bytes"):
        read_instance(tmp_path / "game.npz")


def test_an_archive_with_an_array_of_objects_is_not_called_damaged(tmp_path):
    np.savez(tmp_path / "a.npz", times=np.ones((2, 2)), job_names=np.array(["a", "b"], dtype=object))
    with pytest.raises(InputError, match=r"archive of 'times', 'job_names'\. Save the matrix"):
        read_instance(tmp_path / "a.npz")
