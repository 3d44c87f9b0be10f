"""Times --fast and bounds on the controls. It prints Markdown, and takes the names of sections."""

import csv
import os
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io
from bench import OBJECTIVES, Run, boundary_heat_file, header, peer, race, ratio, row, run_sections, tool


def choice_of(run: Run) -> str:
    name = next(csv.DictReader(run.output.splitlines()))["coarse"]
    return "a tuned tableau" if name.startswith("tableau") else f"`{name}`"


def peers() -> None:
    header("64×64, L = 32", "peer, seconds", "`--fast`, seconds", "speed-up", "with no projection: choice",
           "iterations", "seconds", "speed-up")
    for problem in ("heat", "advection-diffusion"):
        for objective in OBJECTIVES:
            for gamma in (0.05, 1e-4):
                command = (f"paraopt-solve --problem {problem} --objective {objective} --gamma {gamma} --grid 64 "
                           "--intervals 32 --fast")
                script = f"solve_scipy.py {objective} 64 32 {gamma}" + f" {problem}" * (problem != "heat")
                theirs, fast, bare = race(3 if objective == "terminal" else 1, partial(peer, script),
                                          partial(tool, command), partial(tool, f"{command} --initial zero"))
                assert all(abs(run.number("y_final_norm") / float(theirs.output) - 1) < 1e-5 for run in (fast, bare))
                row(f"`{problem}`, {objective}, γ = {gamma}", theirs.seconds, fast.seconds,
                    ratio(theirs.seconds, fast.seconds), choice_of(bare), bare.count("iterations"), bare.seconds,
                    ratio(theirs.seconds, bare.seconds))


def choices() -> None:
    random = np.random.default_rng(0)
    half = random.standard_normal((350, 350)) * (random.random((350, 350)) < 0.3)
    np.save("half.npy", half - half.T + 0.1 * np.eye(350))
    names = ("ie:1", "radau2:1", "radau3:3")
    header("seconds, `--accelerate krylov`", *(f"`{name}`" for name in names), "`auto`", "its choice", "choosing")
    for case, flags in (
            ("`heat`, terminal, `--fine ie:300`", "--grid 64 --intervals 32 --objective terminal --fine ie:300"),
            ("`boundary-heat`, γ = 1e-3", "--problem boundary-heat --grid 48 --intervals 32 --gamma 1e-3"),
            ("a half-dense, lightly damped K of 350 rows, `--fine radau3:20`",
             "--matrix half.npy --y-init 1 --y-desired 0.5 --fine radau3:20 --intervals 16")):
        command = f"paraopt-solve {flags} --accelerate krylov --timings --coarse "
        runs = [tool(command + name) for name in (*names, "auto")]
        chosen = tool(command + next(csv.DictReader(runs[-1].output.splitlines()))["coarse"])
        choosing = max(runs[-1].number("seconds_setup") - chosen.number("seconds_setup"), 0)
        row(case, *(run.seconds for run in runs), choice_of(runs[-1]), f"{choosing / runs[-1].seconds:.0%}")


def structures() -> None:
    random = np.random.default_rng(1)
    modes = 150
    frequencies, nothing = np.diag(np.geomspace(0.6, 60, modes)), np.zeros((modes, 3))
    a = np.block([[0 * frequencies, frequencies], [-frequencies, -0.01 * frequencies]])
    scipy.io.savemat("structure.mat", {"A": a, "B": np.vstack([nothing, random.standard_normal((modes, 3))]),
                                       "C": np.vstack([random.standard_normal((modes, 3)), nothing]).T / modes ** 0.5})
    header("150 modes with 0.5% damping, tracking", "`--fast`, seconds", "its choice",
           "`exact` with Krylov, seconds", "speed-up")
    for gamma in (0.1, 1e-3):
        command = ("paraopt-solve --system structure.mat --y-init 1 --y-desired 0 --horizon 10 --intervals 16 "
                   f"--fine radau3:20 --gamma {gamma}")
        fast, exact = tool(f"{command} --fast"), tool(f"{command} --coarse exact --accelerate krylov")
        row(f"γ = {gamma}", fast.seconds, choice_of(fast), exact.seconds, ratio(exact.seconds, fast.seconds))


def sweeps() -> None:
    header("`fine_sweeps` over `iterations` + 1", "plain", "`--accelerate krylov`", "`--fast --initial zero`")
    for flags in ("--problem heat", "--problem heat --objective terminal", "--problem heat --gamma 1e-4",
                  "--problem advection-diffusion", "--problem boundary-heat"):
        runs = [tool(f"paraopt-solve --grid 32 --intervals 32 {flags} {method}")
                for method in ("", "--accelerate krylov", "--fast --initial zero")]
        row(f"`{flags}`", *(f"{run.number('fine_sweeps') / (run.number('iterations') + 1):.2f}" for run in runs))


def closure() -> None:
    gammas = (1, 1e-2, 1e-4, 1e-6, 1e-8)
    header("GMRES steps in an outer iteration, 32×32, L = 32", *(f"γ = {gamma:g}" for gamma in gammas))
    for problem, objective, precond in (("heat", "terminal", "triangular"), ("heat", "terminal", "auto"),
                                        ("heat", "combined", "general"), ("heat", "combined", "auto"),
                                        ("advection-diffusion", "terminal", "auto"),
                                        ("advection-diffusion", "combined", "auto"),
                                        ("boundary-heat", "terminal", "auto"), ("boundary-heat", "combined", "auto")):
        command = (f"paraopt-solve --problem {problem} --objective {objective} --precond {precond} --grid 32 "
                   "--intervals 32 --initial random --max-iterations 6 --gamma")
        runs = [tool(f"{command} {gamma}", may_fail=True) for gamma in gammas]
        row(f"`{problem}`, {objective}, `{precond}`",
            *(run.number("gmres_iterations") / run.number("iterations") for run in runs))


def bounds() -> None:
    """RAIL may name the steel profile of the Oberwolfach collection with 5,177 states, as a .mat file."""
    plate = boundary_heat_file(64)
    cases = [("`boundary-heat`, tracking", plate, "tracking", 0.05, 2, 0.2),
             ("the same, γ = 1e-3", plate, "tracking", 1e-3, 2, 0.3),
             ("`boundary-heat`, terminal", plate, "terminal", 0.05, 2, 0.15)]
    if "RAIL" in os.environ:
        cases.append(("the steel profile, tracking", Path(os.environ["RAIL"]), "tracking", 3e-5, 4500, 15))
    header("`--fast`, 640 steps", "`at_bound`", "seconds", "MB", "MB with no bounds", "peer, seconds", "speed-up",
           "error", "the peer's error")
    for name, file, objective, gamma, horizon, limit in cases:
        free = (f"paraopt-solve --system {file} --objective {objective} --gamma {gamma} --horizon {horizon} "
                "--y-init 1 --y-desired 0 --y-target 0 --fine ie-fdto:20 --intervals 32 --fast")
        command = f"{free} --u-min {-limit} --u-max {limit}"
        ours, theirs = tool(command), peer(f"box_scipy.py {file} {objective} {gamma} {horizon} 640 {-limit} {limit}")
        tight = tool(f"{command} --rtol 1e-11").number("cost")
        errors = [abs(cost / tight - 1) for cost in (ours.number("cost"), float(theirs.output.split()[0]))]
        assert max(errors) < 1e-4
        row(name, ours.number("at_bound"), ours.seconds, f"{ours.megabytes:.0f}", f"{tool(free).megabytes:.0f}",
            theirs.seconds, ratio(theirs.seconds, ours.seconds), *(f"{error:.0e}" for error in errors))


def plain_bounds() -> None:
    header("64×64, L = 32, no projection", "`at_bound`", "seconds", "MB", "with no bounds, seconds", "MB",
           "times as long")
    plate = "--problem boundary-heat --fine ie-fdto:20 --accelerate krylov"
    never = 1e6
    for name, flags, limit in (("`heat`, tracking, never reached", "", never),
                               ("`heat`, terminal, never reached", "--objective terminal", never),
                               ("`boundary-heat`, Krylov, never reached", plate, never),
                               ("`heat`, tracking", "", 5), ("`heat`, tracking, γ = 1e-4", "--gamma 1e-4", 50),
                               ("`heat`, terminal", "--objective terminal", 0.01),
                               ("`boundary-heat`, Krylov", plate, 0.2)):
        command = f"paraopt-solve --grid 64 --intervals 32 {flags}"
        ours, free = race(3 if limit == never else 1, partial(tool, f"{command} --u-min {-limit} --u-max {limit}"),
                          partial(tool, command))
        row(name, ours.number("at_bound"), ours.seconds, f"{ours.megabytes:.0f}", free.seconds,
            f"{free.megabytes:.0f}", ratio(ours.seconds, free.seconds))


if __name__ == "__main__":
    run_sections(peers, choices, structures, sweeps, closure, bounds, plain_bounds)
