import csv
import io
import math
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import paraopt


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def tool():
    """Runs a command such as "bound --sigma-hat 1" with the tools that were built or installed with the module."""
    built = Path(paraopt._core.__file__).parents[2] / "bin"
    folder = built if built.is_dir() else Path(sysconfig.get_path("scripts"))

    def run(command):
        name, *arguments = command.split()
        done = subprocess.run([folder / f"paraopt-{name}", *arguments], text=True, capture_output=True)
        assert done.returncode in (0, 1), done.stderr
        return list(csv.DictReader(io.StringIO(done.stdout)))

    return run


@pytest.fixture(scope="session")
def assert_same_rows():
    """Compares a result with a tool's rows, in each column but those that are left out."""
    def check(result, rows, rtol=0, left_out=()):
        assert result.columns == list(rows[0])
        for name, column in result.to_dict().items():
            assert len(column) == len(rows)
            for value, row in zip(column.tolist(), rows if name not in left_out else []):
                if isinstance(value, (str, bool)):
                    assert str(value).lower() == row[name].lower(), name
                else:
                    assert value == pytest.approx(float(row[name] or math.nan), rel=rtol, abs=0, nan_ok=True), name

    return check


@pytest.fixture
def problem():
    """The keywords of a small problem with one control and one output. Its matrices hold whole numbers."""
    return dict(matrix=np.array([[2.0, -1, 0], [-3, 4, -1], [0, -1, 2]]), control=np.array([[1.0], [0], [2]]),
                observation=np.array([[0.0, 1, 1]]), y_init=np.array([1.0, 0, -1]), y_desired=1, gamma=0.5,
                intervals=6, rtol=1e-10)
