"""Each function gives what its tool gives, and what the reference tables have."""

import csv
import inspect

import numpy as np
import pytest
import scipy.io

import paraopt

pytestmark = pytest.mark.filterwarnings("ignore::paraopt.ParaoptWarning")

CALLS = [
    ("prop --propagator ie:3,radau2 --sigma 2 --gamma 0.1 --interval-length 0.5",
     dict(propagator=["ie:3", "radau2"], sigma=2, gamma=0.1, interval_length=0.5)),
    ("prop --list", dict(list=True)),
    ("bound --sigma-hat -3,0,0.5,7 --gamma-hat 0.01,1,100 --objective terminal",
     dict(sigma_hat=[[-3], [0], [0.5], [7]], gamma_hat=[0.01, 1, 100], objective="terminal")),
    ("bound --sigma-hat 1 --sigma-hat-imag 2 --gamma 0.3 --horizon 2 --intervals 5 --objective combined "
     "--terminal-weight 1,10",
     dict(sigma_hat=1 + 2j, gamma=0.3, horizon=2, intervals=5, objective="combined", terminal_weight=[1, 10])),
    ("bound --coarse ie:1..3 --sigma-hat log:0.1:10:5 --gamma-hat 1 --columns coarse,sigma_hat,rho_star,phi_fine",
     dict(coarse="ie:1..3", sigma_hat="log:0.1:10:5", gamma_hat=1,
          columns=["coarse", "sigma_hat", "rho_star", "phi_fine"])),
    ("bound --sigma-hat 1,2,3 --gamma-hat 1,5 --reduce max",
     dict(sigma_hat=[[1], [2], [3]], gamma_hat=[1, 5], reduce="max")),
    ("bound --sigma-hat-range 0.001:1000 --gamma-hat 1 --root bracket",
     dict(sigma_hat_range=(1e-3, 1e3), gamma_hat=1, root="bracket")),
    ("bound --problem heat --grid 2 --per-mode --gamma 1,2", dict(problem="heat", grid=2, per_mode=True, gamma=[1, 2])),
    ("bound --problem heat --grid 2,3 --per-mode", dict(problem="heat", grid=[2, 3], per_mode=True)),
    ("radius --sigma-hat 1 --gamma-hat 0.5 --intervals 2,4,8 --power 3",
     dict(sigma_hat=1, gamma_hat=0.5, intervals=2 ** np.arange(1, 4), power=3)),
    ("radius --sigma-hat 1 --gamma-hat 0.5 --intervals 4 --spectrum",
     dict(sigma_hat=1, gamma_hat=0.5, intervals=4, spectrum=True)),
    ("radius --problem boundary-heat --grid 3", dict(problem="boundary-heat", grid=3)),
    ("precond --sigma-hat 0.1 --gamma-hat 1 --intervals 10 --alpha 1e-4,-1,0.6+0.8i",
     dict(sigma_hat=0.1, gamma_hat=1, intervals=10, alpha=[1e-4, -1, 0.6 + 0.8j])),
    ("design --target-rho 0.1 --problem heat --candidates ie,radau2,trap",
     dict(target_rho=0.1, problem="heat", candidates=["ie", "radau2", "trap"])),
    ("solve --grid 4 --intervals 4,8 --fast", dict(grid=4, intervals=[4, 8], fast=True)),
    ("solve --problem lotka-volterra --objective terminal", dict(problem="lotka-volterra", objective="terminal")),
]


@pytest.mark.parametrize("command, keywords", CALLS, ids=[command for command, _ in CALLS])
def test_a_function_has_the_rows_of_its_tool(tool, assert_same_rows, command, keywords):
    assert_same_rows(getattr(paraopt, command.split()[0])(**keywords), tool(command), left_out=["seconds"])


@pytest.mark.parametrize("name", ["prop", "bound", "radius", "precond", "design", "solve", "forecast"])
def test_each_flag_is_a_keyword_and_each_column_is_documented(root, name):
    page = (root / f"docs/reference/paraopt-{name}.md").read_text()
    entries = [line.split("`")[1].split()[0] for line in page.splitlines() if line.startswith("| `")]
    flags = {entry[2:].replace("-", "_") for entry in entries if entry.startswith("--")}
    for_the_shell = {"input", "output", "format", "no_header", "require_below", "shard", "no_mpi", "generate", "help",
                     "version", "reduce"}
    function = getattr(paraopt, name)
    assert len(flags) > 10 and flags - for_the_shell <= set(inspect.signature(function).parameters)
    assert all(entry in function.__doc__ for entry in entries if not entry.startswith("-"))
    assert " --" not in function.__doc__


@pytest.mark.parametrize("table, function, results, rtol", [
    ("propagators_family", paraopt.prop, ["phi", "psi", "psi_q"], 1e-9),
    ("bounds", paraopt.bound, ["rho_star", "x_star"], 1e-9),
    ("bounds_general", paraopt.bound, ["rho_star"], 1e-9),
    ("bounds_unified", paraopt.bound, ["rho_star"], 1e-9),
    ("radii", paraopt.radius, ["rho"], 1e-9),
    ("radii_combined", paraopt.radius, ["rho"], 1e-9),
    ("growth", paraopt.radius, ["growth"], 1e-6),
])
def test_a_reference_table_holds_in_one_call(root, table, function, results, rtol):
    with open(root / f"data/reference/{table}.csv") as file:
        rows = list(csv.DictReader(file))
    texts = ("objective", "fine", "coarse", "propagator")
    columns = {name: [row[name] if name in texts else float(row[name] or "nan") for row in rows] for name in rows[0]}
    expected = {name: columns.pop(name) for name in results}
    if "terminal_weight_hat" in columns:
        columns["terminal_weight_hat"] = np.nan_to_num(columns["terminal_weight_hat"], nan=1)
    found = function(**columns)
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=rtol, atol=1e-300)


def test_a_run_has_what_the_tool_writes_to_its_files(tool, assert_same_rows, problem):
    scipy.io.savemat("p.mat", {"A": -problem["matrix"], "B": problem["control"], "C": problem["observation"],
                               "y0": problem["y_init"]})
    flags = "--system p.mat --y-init p.mat:y0 --y-desired 1 --gamma 0.5 --intervals 6 --rtol 1e-10 --every-step"
    row, = tool(f"solve {flags} --signals signals.csv --solution solution.csv")
    run = paraopt.solve(**problem, every_step=True)
    assert (run.converged, run.cost, run.rho) == (True, float(row["cost"]), float(row["rho"]))
    np.testing.assert_array_equal(np.loadtxt("signals.csv", delimiter=",", skiprows=1).T,
                                  np.vstack([run.t, run.u, run.outputs]))
    y, adjoint = np.loadtxt("solution.csv", delimiter=",", skiprows=1, usecols=(2, 3)).T
    np.testing.assert_array_equal([y, adjoint], [run.y.T.ravel(), run.adjoint.T.ravel()])
    assert_same_rows(run.history, tool(f"solve {flags} --history - --signals signals.csv"))


def test_output_files_are_written_but_replace_no_input():
    np.savetxt("K.csv", np.diag([1.0, 2]))
    keywords = dict(matrix="K.csv", y_init=1, y_desired=0)
    with pytest.raises(paraopt.Error, match="matrix and solution each need a file of their own"):
        paraopt.solve(**keywords, solution="K.csv")
    paraopt.solve(**keywords, solution="saved.csv", rtol=1e-12)
    assert paraopt.solve(**keywords, warm_start="saved.csv").iterations == 0
