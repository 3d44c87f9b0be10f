"""The module leaves its host as it found it."""

import contextvars
import sqlite3
import sys
import threading

import numpy as np
import pytest
import scipy.io
from test_long_work import outcome_of, python

import paraopt

only_linux = pytest.mark.skipif(sys.platform != "linux", reason="it looks into the C library and /proc")


@only_linux
def test_neither_a_mat_file_nor_a_large_ordering_forks_or_takes_a_signal():
    scipy.io.savemat("K.mat", {"K": np.diag([1.0, 2, 3])})
    assert outcome_of(python("""
        import ctypes, signal, threading, scipy.sparse as sp
        libc, seen, done = ctypes.CDLL(None), set(), threading.Event()
        note = ctypes.CFUNCTYPE(None)(lambda: seen.add("fork"))
        getattr(libc, "__register_atfork")(note, None, None, None)

        def watch():
            while not done.wait(0.001):
                action = (ctypes.c_void_p * 32)()
                libc.sigaction(signal.SIGABRT, None, action)
                seen.add(action[0])

        watcher = threading.Thread(target=watch)
        watcher.start()
        print(paraopt.bound(matrix="K.mat", gamma=1, horizon=1, intervals=4).sigma)
        line = sp.diags([-1.0, 2, -1], [-1, 0, 1], shape=(110, 110))
        paraopt.Solver(matrix=sp.kronsum(line, line), intervals=2, fine="ie:2")
        done.set()
        watcher.join()
        print(seen)
    """)) == ("3.0\n{None}\n", "", 0)


@only_linux
def test_freed_memory_still_goes_back_after_a_solve():
    assert outcome_of(python("""
        def megabytes():
            return int(open("/proc/self/statm").read().split()[1]) * 4096 / 1e6

        paraopt.solve(dynamics=lambda t, y: -y ** 3, y_init=1, y_desired=0)
        before = megabytes()
        arrays = [np.ones(2_500_000) for _ in range(10)]
        del arrays
        print(megabytes() - before < 50)
    """)) == ("True\n", "", 0)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_users_function_sees_the_callers_context(threads):
    name, seen = contextvars.ContextVar("name", default="lost"), set()
    name.set("kept")
    with np.errstate(over="raise"):
        paraopt.solve(dynamics=lambda t, y: seen.add((name.get(), np.geterr()["over"])) or -y, y_init=1, y_desired=0,
                      threads=threads)
    assert seen == {("kept", "raise")}


def test_with_one_thread_a_users_function_runs_on_the_callers():
    database, seen = sqlite3.connect(":memory:"), set()
    run = paraopt.solve(dynamics=lambda t, y: seen.add(threading.get_ident()) or -y, y_init=1, threads=1,
                        y_desired=lambda t: database.execute("select 1").fetchone()[0])
    database.close()
    assert run.converged and seen == {threading.get_ident()}


@only_linux
def test_each_analysis_follows_the_thread_limit_of_its_moment():
    assert outcome_of(python("""
        import ctypes, os, threading
        openmp = ctypes.CDLL(paraopt._core.__file__)

        def most_threads(limit):
            counts, done = [], threading.Event()

            def watch():
                while not done.wait(0.002):
                    counts.append(len(os.listdir("/proc/self/task")))

            watcher = threading.Thread(target=watch)
            watcher.start()
            openmp.omp_set_num_threads(limit)
            paraopt.radius(sigma_hat=np.linspace(1, 2, 1000), gamma_hat=1, intervals=1000)
            done.set()
            watcher.join()
            return max(counts)

        print(most_threads(1) < most_threads(2))
    """)) == ("True\n", "", 0)
