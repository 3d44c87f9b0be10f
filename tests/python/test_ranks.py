import re
import runpy
import sys
from pathlib import Path

import pytest
from launch import has_petsc, launch

HERE = Path(__file__).parent
needs_petsc = pytest.mark.skipif(not has_petsc(), reason="petsc4py is not installed")


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_ranks_of_a_communicator_share_a_run(ranks):
    pytest.importorskip("mpi4py")
    done = launch(ranks, "-m", "mpi4py", HERE / "on_ranks.py")
    assert (done.returncode, done.stdout.count("passed")) == (0, ranks), done.stderr


@needs_petsc
@pytest.mark.parametrize("in_space, in_time", [(1, 4), (2, 2), (4, 1)])
def test_petsc_on_ranks_in_space_and_time_agrees_with_one_process(in_space, in_time):
    done = launch(in_space * in_time, "-m", "mpi4py", HERE / "on_petsc.py", in_space, "agree")
    assert (done.returncode, done.stdout.count("passed")) == (0, in_space * in_time), done.stderr


@needs_petsc
def test_a_rank_that_fails_inside_a_collective_solve_ends_the_others():
    done = launch(2, HERE / "on_petsc.py", 2, "stuck")
    assert done.returncode == 1 and "so all ranks end: ZeroDivisionError('mine')" in done.stderr


@needs_petsc
def test_the_tutorial_on_petsc(root, monkeypatch):
    page = (root / "docs/tutorials/three-dimensions.md").read_text()
    monkeypatch.setattr(sys, "argv", re.findall(r"assemble.py \d+", page)[-1].split())
    runpy.run_path(str(root / "data/examples/cube/assemble.py"), run_name="__main__")
    ranks, arguments, shown = re.search(r"mpirun -np (\d) python3 with_petsc.py (.*)\n([^`$]*)", page).groups()
    done = launch(ranks, root / "data/examples/cube/with_petsc.py", *arguments.split())
    assert done.stdout == shown, done.stderr
