"""tests/compatibility/3 holds a program of format version 3, and the results that it pickled then."""

import pickle
import runpy

import numpy as np
import pytest

import paraopt

NOT_THE_ANSWER = {"seconds", "residual", "observed_rate", "error_estimate", "iterations", "gmres_iterations", "tol"}


@pytest.fixture(scope="module")
def saved(root):
    return pickle.loads((root / "tests/compatibility/3/results.pickle").read_bytes())


def test_the_program_of_version_3_gives_the_results_that_it_pickled(root, saved, monkeypatch):
    monkeypatch.setattr("sys.argv", ["program.py"])
    today = runpy.run_path(str(root / "tests/compatibility/3/program.py"), run_name="__main__")["found"]
    for name, old in saved.items():
        assert isinstance(old, type(today[name])) and today[name].columns[:len(old.columns)] == old.columns
        for column, values in old.to_dict().items():
            if column not in NOT_THE_ANSWER:
                expected = pytest.approx(values.tolist(), rel=1e-6, nan_ok=True)
                assert today[name].to_dict()[column].tolist() == expected, (name, column)
    for signal in ("t", "y", "u", "adjoint"):
        np.testing.assert_allclose(getattr(today["bounded"], signal), getattr(saved["bounded"], signal), atol=1e-8)


def test_a_pickled_run_of_version_3_prints_plots_and_starts_a_new_run(saved):
    run = saved["model"]
    assert "converged" in repr(run) and run.plot().axes
    assert run.fallbacks == []
    again = paraopt.solve(dynamics=lambda t, y: [y[1], -np.sin(y[0])], control=[0, 1], y_init=[1, 0], y_desired=0,
                          fine="radau2:3", warm_start=run)
    assert again.iterations == 0 and again.cost == pytest.approx(run.cost, rel=1e-8)
