"""A user's own model, typed in Python."""

import os

import numpy as np
import pytest
import scipy.integrate
import scipy.sparse as sp
from descent_peer import keywords_of, least_cost, random_case

import paraopt


def rayleigh(t, y):
    return [y[1], -y[0] + (1.4 - 0.14 * y[1] ** 2) * y[1]]


def rayleigh_jacobian(t, y):
    return np.array([[0, 1], [-1, 1.4 - 0.42 * y[1] ** 2]])


RAYLEIGH = dict(dynamics=rayleigh, control=[0, 4], observation=[1, 0], y_init=[-5, -5], y_desired=0, gamma=1,
                horizon=2.5)


def repeated(t, y):
    return sp.csr_matrix((np.repeat(rayleigh_jacobian(t, y)[:, ::-1] / 2, 2), [1, 1, 0, 0] * 2, [0, 4, 8]))


def refilled(t, y, kept=sp.csc_matrix(np.ones((2, 2)))):
    kept.data[:] = rayleigh_jacobian(t, y).ravel(order="F")
    return kept


@pytest.mark.parametrize("keywords", [{}, dict(jacobian=rayleigh_jacobian), dict(vectorized=True)])
def test_rayleighs_problem_has_its_published_optimum(keywords):
    assert 2 * paraopt.solve(**RAYLEIGH, **keywords, fine="radau3:10").cost == pytest.approx(29.376080, abs=5e-6)


@pytest.mark.parametrize("jacobian", [lambda t, y: rayleigh_jacobian(t, y).tolist(), repeated, refilled,
                                      lambda t, y: sp.dia_matrix(rayleigh_jacobian(t, y))])
def test_each_form_of_a_jacobian_gives_the_same_run(jacobian):
    keywords = dict(RAYLEIGH, fine="ie:2", horizon=0.5, intervals=3, threads=1)
    np.testing.assert_allclose(paraopt.solve(**keywords, jacobian=jacobian).u,
                               paraopt.solve(**keywords, jacobian=rayleigh_jacobian).u, atol=1e-10)


def test_a_linear_model_that_depends_on_time_has_the_cost_of_the_riccati_equation():
    def a(t):
        return np.array([[0, 1], [-2 - np.cos(3 * t), 0.3 * t]])

    mass, b, y0 = np.array([[2, 0.5], [0, 1]]), np.array([[0.0], [1]]), np.array([1, -0.5])
    q, f, r = np.diag([3.0, 0]), np.array([[2, 1], [1, 4]]), 0.2

    def riccati(t, flat):
        p, plain, gain = flat.reshape(2, 2), np.linalg.solve(mass, a(t)), np.linalg.solve(mass, b)
        return -(plain.T @ p + p @ plain - p @ gain @ gain.T @ p / r + q).ravel()

    p0 = scipy.integrate.solve_ivp(riccati, (2, 0), f.ravel(), rtol=1e-11, atol=1e-13).y[:, -1].reshape(2, 2)
    run = paraopt.solve(dynamics=lambda t, y: a(t) @ y, mass=mass, control=b, y_init=y0, y_desired=0, gamma=r,
                        objective="combined", output_weight=q, terminal_weight=f, fine="radau3:4", rtol=1e-10)
    assert run.cost == pytest.approx(y0 @ p0 @ y0 / 2, rel=1e-7)


def test_a_model_has_the_rate_and_the_history_of_the_built_in_one():
    data = dict(y_init=[1.5, 0.7], y_desired=1, gamma=0.5, tol=2e-9)
    built_in = paraopt.solve(problem="lotka-volterra", **data)
    own = paraopt.solve(dynamics=lambda t, y: [y[0] - y[0] * y[1], y[0] * y[1] - y[1]], **data, history="history.csv")
    assert own.rho == pytest.approx(built_in.rho, rel=1e-3)
    assert own.history.step.tolist() == built_in.history.step.tolist()
    assert len(open("history.csv").readlines()) == len(own.history) + 1


def test_a_solver_takes_a_model():
    keywords = dict(RAYLEIGH, vectorized=True, horizon=1)
    solver = paraopt.Solver(**keywords)
    first = solver.solve()
    second = solver.solve(y_init=first.y[:, 1], warm_start=first)
    assert second.cost == pytest.approx(paraopt.solve(**dict(keywords, y_init=first.y[:, 1])).cost, rel=1e-5)


def test_a_wrong_jacobian_gets_a_warning_even_where_it_is_right_at_the_start():
    with pytest.warns(paraopt.ParaoptWarning, match=r"Jacobian does not match g.* entry is \[1, 1\]"):
        paraopt.solve(**dict(RAYLEIGH, y_init=0), jacobian=lambda t, y: [[0, 1], [-1, 1.4 - 0.14 * y[1] ** 2]])


@pytest.mark.parametrize("keywords, message", [
    (dict(dynamics=lambda t, y: y * (np.nan if t > 1.01 else 1)), "g is not finite at t = 1.025"),
    (dict(dynamics=lambda t, y: y if t < 1 else y[:1]), "dynamics returned 1 components at t = 1,"),
    (dict(dynamics=lambda t, y: y * 1j), "dynamics at t = 0: expected real"),
    (dict(dynamics=lambda t, y: None), "dynamics at t = 0: expected numbers"),
    (dict(dynamics=lambda t, y: y.T, vectorized=True), "dynamics returned the shape .* t = 0"),
    (dict(dynamics=np.eye(2)), "dynamics: expected a function"),
    (dict(jacobian=lambda t, y: np.eye(3)), "jacobian at t = .*: expected the shape"),
    (dict(jacobian=lambda t, y: np.eye(2) * np.nan), "Jacobian of g is not finite at t = 0"),
    (dict(jac_sparsity=np.eye(3)), "jac_sparsity: it is 3x3"),
    (dict(matrix=np.eye(2)), "give dynamics or matrix"),
    (dict(dynamics=None, matrix=np.eye(2), jacobian=np.eye(2)), "jacobian has no use"),
    (dict(fine="exact"), "must take steps"),
])
def test_a_bad_model_is_refused(keywords, message):
    with pytest.raises(paraopt.Error, match=message):
        paraopt.solve(**{**RAYLEIGH, **keywords})


def test_an_exception_in_a_model_arrives_unchanged_from_any_stage():
    for limit in (1, 300, 3000, 10_000):
        error, calls = OverflowError(limit), iter(range(limit))

        def g(t, y):
            if next(calls, None) is None:
                raise error
            return rayleigh(t, y)

        with pytest.raises(OverflowError) as caught:
            paraopt.solve(**dict(RAYLEIGH, dynamics=g), fine="radau3:10", threads=2)
        assert caught.value is error


def test_a_cold_start_ends_as_low_as_a_plain_descent():
    """At most one case in twenty may end more than 1% higher, or fail."""
    random = np.random.default_rng(24)
    cases = [random_case(random) for _ in range(100 * int(os.environ.get("PARAOPT_CAMPAIGN", 1)))]
    costs = [paraopt.solve(**keywords_of(**case), columns=["cost"]).cost for case in cases]
    assert np.mean([cost <= 1.01 * least_cost(**case) for cost, case in zip(costs, cases)]) >= 0.95
