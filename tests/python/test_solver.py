"""A Solver that sets up once, and a user's own propagators."""

import numpy as np
import pytest
import scipy.linalg

import paraopt

DATA = ("y_init", "y_desired")


@pytest.fixture
def system(problem):
    return {name: value for name, value in problem.items() if name not in DATA}


def test_later_solves_factorise_nothing_and_match_single_runs():
    random = np.random.default_rng(5)
    for sample in range(24):
        scales = 2.0 ** random.integers(-20, 21, 4) if sample % 2 else np.ones(4)
        a = random.normal(size=(4, 4)) - 2 * np.eye(4)
        plant = dict(A=scales[:, None] * a / scales, B=scales[:, None] * random.normal(size=(4, 2)),
                     C=random.normal(size=(2, 4)) / scales)
        keywords = dict(system=plant, objective=random.choice(["tracking", "terminal", "combined"]), intervals=5,
                        fine=random.choice(["ie:6", "radau2:3", "exact"]), accelerate="krylov", rtol=1e-11)
        solver = paraopt.Solver(**keywords)
        for count in range(3):
            data = dict(y_init=scales * random.normal(size=4), y_target=random.normal(size=2),
                        y_desired=([0, 2], random.normal(size=(2, 2))), source=scales * random.normal(size=4))
            data.pop({"tracking": "y_target", "terminal": "y_desired"}.get(keywords["objective"]), None)
            run, single = solver.solve(**data), paraopt.solve(**keywords, **data)
            assert run.converged and (count == 0 or run.factorisations == 0)
            assert run.rho == pytest.approx(single.rho, nan_ok=True)
            np.testing.assert_allclose(run.u, single.u, atol=1e-7 * abs(single.u).max())


def test_data_stay_until_they_are_replaced(problem, system):
    solver = paraopt.Solver(**system, y_desired=1)
    with pytest.raises(paraopt.Error, match="y_init is required"):
        solver.solve()
    state = problem["y_init"].copy()
    first = solver.solve(y_init=state)
    state[:] = 7
    with pytest.raises(paraopt.Error, match="y_init"):
        solver.solve(y_init=[1, 2], y_desired=5)
    assert first.factorisations > 0
    assert solver.solve().cost == first.cost == pytest.approx(paraopt.solve(**problem).cost)
    assert solver.solve(warm_start=first).iterations == 0
    assert solver.solve().iterations == first.iterations


def test_a_state_that_is_at_its_goal_needs_no_new_factor():
    solver = paraopt.Solver(system=([[0, 1], [0, 0]], [0, 1], [1, 0]), y_desired=1, gamma=0.01, fine="radau2:10")
    runs = [solver.solve(y_init=[1 + miss, 0]) for miss in (1, 1e-3, 1e-6)]
    assert [run.factorisations for run in runs[1:]] == [0, 0]
    assert runs[1].cost == pytest.approx(1e-6 * runs[0].cost, rel=2e-3)


def test_a_built_in_problem_keeps_its_own_data():
    for name in ("heat", "lotka-volterra"):
        assert paraopt.Solver(problem=name).solve().cost == pytest.approx(paraopt.solve(problem=name).cost)


def test_a_solver_refuses_what_it_cannot_do(system):
    solver = paraopt.Solver(**system, y_init=1)
    for call, message in [(lambda: solver.solve(), "y_desired is required"),
                          (lambda: solver.solve(gamma=1), "gamma is fixed"),
                          (lambda: solver.solve(y_int=1), "did you mean y_init"),
                          (lambda: solver.solve(y_desired=0, callback=lambda row: solver.solve()), "is in a run"),
                          (lambda: paraopt.Solver(**{**system, "gamma": [1, 2]}), "gamma: a Solver takes one value"),
                          (lambda: paraopt.Solver(**system, coarse="ie:1..2"), "coarse: a Solver takes one value")]:
        with pytest.raises(paraopt.Error, match=message):
            call()
    assert solver.solve(y_desired=0).cost == pytest.approx(paraopt.solve(**system, y_init=1, y_desired=0).cost)


def exact_flow(problem):
    """The exact propagators of tracking with y_d = 1, from the exponential of the optimality system."""
    k, b, c, root = problem["matrix"], problem["control"], problem["observation"], np.sqrt(problem["gamma"])
    generator = np.block([[-k, -b @ b.T / root, np.zeros((3, 1))], [-c.T @ c / root, k.T, c.T / root], [np.zeros(7)]])
    flow = scipy.linalg.expm(generator * 2 / problem["intervals"])

    def q(interval, y, adjoint):
        return np.linalg.solve(flow[3:6, 3:6], adjoint - flow[3:6, :3] @ y - flow[3:6, 6])

    return paraopt.BlackBox(lambda interval, y, adjoint: flow[:3] @ [*y, *q(interval, y, adjoint), 1], q)


def test_a_black_box_is_the_fine_or_the_coarse_propagator_or_both(problem):
    expected = paraopt.solve(**problem, fine="exact")
    box = exact_flow(problem)
    bare = {name: value for name, value in problem.items() if name not in ("matrix", "y_desired")}
    for run in (paraopt.solve(**problem, fine=box), paraopt.solve(**problem, fine="exact", coarse=box, threads=2),
                paraopt.solve(**bare, fine=box, coarse=box), paraopt.Solver(**bare, fine=box, coarse=box).solve()):
        assert run.converged
        np.testing.assert_allclose(np.vstack([run.y, run.u]), np.vstack([expected.y, expected.u]), atol=1e-8)


def test_a_black_box_that_returns_nonsense_is_named(problem):
    for value, message in [([1, 2], "fine: q returned 2 components"), (None, "fine: q: expected numbers"),
                           (np.ones(3) * 1j, "fine: q: expected real")]:
        with pytest.raises(paraopt.Error, match=message):
            paraopt.solve(**problem, fine=paraopt.BlackBox(lambda i, y, adjoint: y, lambda i, y, adjoint: value))
    run = paraopt.solve(**problem, fine=paraopt.BlackBox(lambda i, y, adjoint: y * np.nan, lambda i, y, adjoint: y))
    assert (run.converged, run.status) == (False, "non-finite")


CART = {"A": [[0, 1], [0, -1]], "B": [[0, 1], [1, 0]], "C": [1, 0]}


def test_bounds_take_every_form_of_a_signal():
    usual = dict(system=CART, y_init=0, y_desired=1, gamma=0.01, rtol=1e-10, every_step=True)
    forms = ([0.5, np.inf], ([0, 1, 2], [[0.5] * 3, [np.inf] * 3]), lambda t: [0.5, np.inf])
    runs = [paraopt.solve(u_min=-np.inf, u_max=form, **usual) for form in forms]
    for run in runs:
        assert run.converged and run.at_bound > 0
        assert run.u[0].max() == 0.5 < run.u[1].max()
        assert run.cost == pytest.approx(runs[0].cost, rel=1e-9)
        assert (run.u_bounds[1][0] == 0.5).all()
    assert len(runs[0].plot().axes[1].lines) == 6
    with pytest.raises(paraopt.Error, match="u_max must be finite"):
        paraopt.solve(u_max=np.nan, **usual)


def test_the_state_follows_from_the_reported_controls():
    run = paraopt.solve(system=CART, y_init=0, y_desired=1, gamma=0.01, u_min=-0.1, u_max=0.5, fine="ie-fdto:10",
                        rtol=1e-10, every_step=True)
    A, B, tau, y = np.array(CART["A"]), np.array(CART["B"]), run.t[1], [run.y[:, 0]]
    for u in run.u.T[:-1]:
        y.append(np.linalg.solve(np.eye(len(A)) - tau * A, y[-1] + tau * B @ u))
    assert run.at_bound > 0
    np.testing.assert_allclose(run.y, np.transpose(y), atol=1e-8)


def test_a_control_loop_goes_on_when_the_state_has_come_to_rest():
    solver, state = paraopt.Solver(matrix=1, y_desired=0, gamma=1e-2, horizon=2, fast=True), 1.0
    decay = solver.solve(y_init=state).y[0, 1]
    for _ in range(400):
        run = solver.solve(y_init=state)
        assert run.converged
        assert run.y[0, 1] == pytest.approx(decay * state, rel=1e-3, abs=1e-320)
        state = run.y[0, 1]
    assert state == 0


def test_a_solver_takes_new_bounds():
    usual = dict(system=CART, y_init=0, y_desired=1, gamma=0.01, rtol=1e-10)
    solver = paraopt.Solver(u_max=1, **usual)
    first = solver.solve()
    second = solver.solve(u_max=lambda t: 0.2 + t / 10, warm_start=first)
    assert second.cost == pytest.approx(paraopt.solve(u_max=([0, 2], [0.2, 0.4]), **usual).cost, rel=1e-8)
    with pytest.raises(paraopt.Error, match="without a finite bound"):
        paraopt.Solver(**usual).solve(u_max=1)


def test_van_der_pol_has_its_published_optimum():
    run = paraopt.solve(dynamics=lambda t, y: [(1 - y[1] ** 2) * y[0] - y[1], y[0]], control=[1, 0], y_init=[0, 1],
                        y_desired=0, gamma=1, horizon=5, u_min=-0.3, u_max=1, intervals=20, fine="radau3:5")
    assert run.converged and 2 * run.cost == pytest.approx(2.86726, abs=1e-5)


def test_a_solver_chooses_its_coarse_propagator_once():
    solver = paraopt.Solver(system=CART, gamma=1e-6, fast=True)
    first = solver.solve(y_init=0, y_desired=1)
    second = solver.solve(y_init=1)
    assert first.converged and second.converged
    assert second.coarse == first.coarse != "auto" and second.factorisations == 0
