"""Threads, callbacks, exceptions and Ctrl-C."""

import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import paraopt

# Each piece of work below would take minutes. Only a hang reaches this limit; the benchmarks time the real delay.
PATIENCE = 30


def python(script):
    return subprocess.Popen([sys.executable, "-c", "import numpy as np, paraopt\n" + textwrap.dedent(script)],
                            text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def outcome_of(process):
    try:
        return (*process.communicate(timeout=PATIENCE), process.returncode)
    finally:
        process.kill()


@pytest.mark.parametrize("work", [
    "paraopt.radius(sigma_hat=np.linspace(1, 2, 10**6), gamma_hat=1, intervals=10**6)",
    "paraopt.radius(sigma_hat=1 + 1j, gamma_hat=1, intervals=1000, method='dense')",
    "paraopt.solve(grid=128, intervals=256, precond='none', tol=1e-30)",
    "paraopt.solve(matrix=1, y_init=1, fine=paraopt.BlackBox(spin, spin))",
])
def test_ctrl_c_stops_the_work_and_leaves_the_module_usable(work):
    process = python(f"""
        def spin(interval, y, adjoint):
            while True:
                pass
        try:
            print("started", flush=True)
            {work}
        except KeyboardInterrupt:
            print(paraopt.solve(grid=2).converged)
        """)
    assert process.stdout.readline() == "started\n"
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    assert outcome_of(process) == ("True\n", "", 0)


def test_other_threads_run_during_a_call():
    """A thread that needs the GIL ends a call that would go on for minutes."""
    process = python("""
        import _thread, threading
        threading.Timer(0.3, _thread.interrupt_main).start()
        try:
            paraopt.radius(sigma_hat=np.linspace(1, 2, 10**6), gamma_hat=1, intervals=10**6)
        except KeyboardInterrupt:
            print("stopped")
        """)
    assert outcome_of(process) == ("stopped\n", "", 0)


def test_python_may_end_while_a_daemon_thread_is_in_a_call():
    process = python("""
        import threading, time
        box = paraopt.BlackBox(lambda i, y, adjoint: time.sleep(0.01) or y, lambda i, y, adjoint: adjoint)
        for keywords in (dict(matrix=1, y_init=1, fine=box, intervals=10**5), dict(grid=128, tol=1e-30)):
            threading.Thread(target=paraopt.solve, kwargs=keywords, daemon=True).start()
        time.sleep(0.3)
        """)
    assert outcome_of(process) == ("", "", 0)


def test_a_process_may_fork_after_a_call_on_threads():
    process = python("""
        import multiprocessing
        def largest(count):
            return paraopt.bound(sigma_hat=np.linspace(1, 2, count), gamma_hat=1, threads=2).rho_star.max()
        first = largest(10**5)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(largest, [10**5] * 2) == [first] * 2)
        """)
    assert outcome_of(process)[0] == "True\n"


def test_calls_from_several_threads_do_not_disturb_each_other(problem):
    solver = paraopt.Solver(**problem)

    def costs(state):
        return paraopt.solve(**{**problem, "y_init": state}).cost, solver.solve(y_init=state).cost

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(costs, range(24))) == list(map(costs, range(24)))


def test_a_callback_sees_each_iteration_on_the_callers_thread(problem):
    seen = []
    run = paraopt.solve(**problem, callback=lambda row: seen.append((threading.get_ident(), dict(row))))
    assert seen == [(threading.get_ident(), dict(row)) for row in run.history]


def test_progress_and_explanations_go_to_standard_error(problem, capsys):
    run = paraopt.solve(**problem, progress=True, explain=True)
    paraopt.bound(sigma_hat=[1, 2], gamma_hat=1, progress=True)
    out, err = capsys.readouterr()
    assert out == "" and err.count(": residual ") == len(run.history)
    assert "preconditioner: " in err and "done after" in err


@pytest.mark.parametrize("kind", [ZeroDivisionError, paraopt.Error, StopIteration, SystemExit])
def test_an_exception_of_a_users_function_arrives_unchanged(problem, kind):
    error = kind("mine")

    def fail(*arguments):
        raise error

    def fail_late(interval, y, adjoint):
        return fail() if interval >= 3 else y

    for keywords in (dict(callback=fail), dict(y_desired=fail), dict(fine=paraopt.BlackBox(fail_late, fail_late)),
                     dict(fine=paraopt.BlackBox(fail_late, fail_late), threads=4, intervals=64),
                     dict(coarse=paraopt.BlackBox(fail, fail))):
        with pytest.raises(kind) as caught:
            paraopt.solve(**{**problem, **keywords})
        assert caught.value is error and "fail" in [entry.name for entry in caught.traceback]


def test_a_users_function_may_call_the_module(problem):
    def goal(t):
        return paraopt.bound(sigma_hat=[t, 1], gamma_hat=1).rho_star[1]

    np.testing.assert_allclose(paraopt.solve(**{**problem, "y_desired": goal}).u,
                               paraopt.solve(**{**problem, "y_desired": goal(0)}).u, atol=1e-9)
