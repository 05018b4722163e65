"""What one version of Python stored opens under another. `COORDSIM_OTHER_PYTHON` names that other one."""

import os
import pickle
import subprocess
import sys

import pytest

from machines import Formula, InputError
from scenarios import load_study, study
from sim import load_run, simulate

pytestmark = pytest.mark.usefixtures("blank_pictures")
OTHER = os.environ.get("COORDSIM_OTHER_PYTHON")
GAME = [[3, 4], [5, 2], [7, 7]]
STORE = f"""
from machines import Formula
from scenarios import study
from sim import simulate
formula = Formula(lambda load: 2 * load + 1)
simulate({GAME}, formula, seed=3, record=False).save("run")
study({GAME}, mechanism=formula, replications=2, out="own", workers=1)
study({GAME}, replications=2, out="built-in", workers=1)
"""


@pytest.mark.skipif(not OTHER, reason="COORDSIM_OTHER_PYTHON is not set")
def test_runs_and_studies_of_another_python_open(tmp_path):
    subprocess.run([OTHER, "-c", STORE], cwd=tmp_path, check=True)
    formula = Formula(lambda load: 2 * load + 1)
    assert load_run(tmp_path / "run").end_time == simulate(GAME, formula, seed=3).end_time
    assert len(load_study(tmp_path / "own").runs) == 2
    with pytest.raises(InputError, match="begun under Python 3"):
        study(GAME, mechanism=formula, replications=3, out=tmp_path / "own", workers=1)
    resumed = study(GAME, replications=3, out=tmp_path / "built-in", workers=1)
    assert resumed.runs["end_time"].equals(study(GAME, replications=3, workers=1).runs["end_time"])


def test_a_pickled_study_is_read_although_its_formula_cannot_be_loaded():
    found = study(GAME, mechanism=Formula(lambda load: 2 * load), replications=2, workers=1)
    own = sys.implementation.cache_tag.encode()
    with pytest.warns(UserWarning, match="pickled under cpython-399"):
        again = pickle.loads(pickle.dumps(found).replace(own, b"cpython-399"))
    assert again.table().equals(found.table()) and str(again) == str(found)
    with pytest.raises(InputError, match="pickled under cpython-399"):
        again.repeat(0)
