"""Models that have a domain, an offset, a low precision, or more than one stationary point."""

import math

import numpy as np
import pytest

import paraopt


@pytest.mark.parametrize("offset", [0, 101325, 5e6, -1e8])
def test_differences_do_not_depend_on_the_offset_of_a_state(offset):
    run = paraopt.solve(dynamics=lambda t, y: [-5 * math.tanh((y[0] - offset) / 5)], y_init=offset,
                        y_desired=offset + 10, gamma=0.5, horizon=2, fine="radau3:4")
    assert run.u[0, 0] == pytest.approx(12.612302, rel=1e-3)  # by scipy.integrate.solve_bvp


@pytest.mark.parametrize("has_jacobian", [False, True])
def test_a_pendulum_in_map_coordinates_has_the_cost_of_one_at_zero_and_no_warning(has_jacobian):
    def cost(offset):
        def jacobian(t, y):
            return [[0, 1], [-0.05 * math.cos((y[0] - offset) / 10), -0.01]]

        return paraopt.solve(dynamics=lambda t, y: [y[1], -0.5 * math.sin((y[0] - offset) / 10) - 0.01 * y[1]],
                             jacobian=jacobian if has_jacobian else None, control=[0, 1], observation=[1, 0],
                             y_init=[offset, 0], y_desired=offset + 30, gamma=100, horizon=10, fine="radau3:4").cost

    assert cost(5e6) == pytest.approx(cost(0), rel=1e-5)


@pytest.mark.parametrize("fine", ["ie:10", "trap:7", "radau3:3", "gauss2:3"])
def test_g_is_called_only_within_the_horizon_and_first_near_the_data(fine):
    seen = []
    paraopt.solve(dynamics=lambda t, y: seen.append((t, y[0])) or -(y - 10) ** 3, y_init=11, y_desired=10, horizon=10,
                  intervals=12, fine=fine)
    times, states = np.array(seen).T
    assert 0 <= times.min() and times.max() <= 10
    assert states[:100].min() > 5 and 0 not in states


@pytest.mark.parametrize("root", [math.sqrt, np.sqrt], ids=["raises", "gives nan"])
@pytest.mark.parametrize("level, u_min, cost", [(2, 1, 1.9482588), (0.01, 0, 11.615339)])
def test_a_trial_state_outside_the_domain_shortens_the_step(root, level, u_min, cost):
    with np.errstate(invalid="ignore"):
        run = paraopt.solve(dynamics=lambda t, y: [-root(y[0]), root(y[0]) - root(y[1])], control=[1, 0],
                            observation=[0, 1], y_init=level, y_desired=3, gamma=0.05, horizon=10, intervals=20,
                            fine="radau2:5", u_min=u_min, u_max=2)
    assert run.converged and run.cost == pytest.approx(cost, rel=1e-3)


def test_an_exception_at_the_start_or_on_the_only_way_reaches_the_caller():
    with pytest.raises(ValueError):
        paraopt.solve(dynamics=lambda t, y: [math.sqrt(y[0])], y_init=-1, y_desired=0)
    with pytest.raises(ValueError):  # the tank runs dry whatever the control does
        paraopt.solve(dynamics=lambda t, y: [-2 - math.sqrt(y[0])], y_init=1, y_desired=0, u_min=0, u_max=0.1,
                      intervals=2, fine="ie:2")


@pytest.mark.parametrize("type_of_rest", [np.float32, np.float64])
def test_a_model_in_single_precision_is_solved_and_named(type_of_rest):
    def g(t, y):
        speed = type_of_rest(y[1])
        return np.array([speed, -np.sin(np.float32(y[0])) - type_of_rest(0.2) * speed], type_of_rest)

    with pytest.warns(paraopt.ParaoptWarning, match="single precision"):
        run = paraopt.solve(dynamics=g, control=[0, 1], y_init=[2, 0], y_desired=0, gamma=0.5, horizon=4,
                            fine="radau3:4")
    assert run.converged and run.cost == pytest.approx(3.086241, rel=1e-3)


def test_differences_that_cannot_fit_in_memory_are_refused_at_once():
    with pytest.raises(paraopt.Error, match="sparsity"):
        paraopt.solve(dynamics=lambda t, y: -y ** 3, y_init=np.ones(1_000_000), y_desired=0)


def test_the_cheaper_of_two_minima_is_kept():
    case = dict(dynamics=lambda t, y: np.array([y[0] * (10 - 0.2 * y[1]), y[1] * (0.2 * y[0] - 10)]), vectorized=True,
                objective="terminal", y_init=[20, 15], y_target=[1, 1], gamma=0.5, horizon=1, intervals=8,
                fine="radau3:10")
    first, other = paraopt.solve(**case, globalise=["first-start", "residual"]).cost
    assert first > 1.5 * other
    assert paraopt.solve(**case).cost == pytest.approx(other, rel=1e-6)


def hilltop(target):
    """y1' = u and y2' = y1². With u = 0 nothing moves. That is a minimum while the target of y2 is below π²/8."""
    return dict(dynamics=lambda t, y: [0, y[0] ** 2], control=[1, 0], observation=[0, 1], y_init=0, gamma=1, horizon=1,
                objective="terminal", y_target=target, fine="radau3:3", coarse="radau2:1")


def test_a_saddle_point_is_left_or_else_named_and_a_minimum_is_not():
    critical = np.pi ** 2 / 8
    below, above = 0.9 * critical, 1.2 * critical
    assert paraopt.solve(**hilltop(below)).cost == pytest.approx(below ** 2 / 2)
    assert paraopt.solve(**hilltop(above)).cost == pytest.approx(critical * (above - critical / 2), rel=1e-4)
    with pytest.warns(paraopt.ParaoptWarning, match="saddle point"):
        assert paraopt.solve(**hilltop(above), globalise="residual").cost == pytest.approx(above ** 2 / 2)


def test_a_saddle_point_is_left_from_a_bound_and_where_its_controls_are_noise():
    pushed = dict(hilltop(2), u_max=5)
    assert paraopt.solve(**pushed, u_min=0).cost == pytest.approx(paraopt.solve(**pushed, u_min=-5).cost, rel=1e-3)
    # A car that drives straight on would pass its target, at a cost of 1.125.
    car = paraopt.solve(dynamics=lambda t, y: [math.cos(y[1]), 0, math.sin(y[1])], control=[0, 1, 0], y_init=0,
                        observation=[[1, 0, 0], [0, 0, 1]], objective="terminal", y_target=[0.5, 0], gamma=0.01)
    assert car.converged and car.cost < 0.5


def test_a_mode_that_becomes_unstable_is_followed_from_a_trace_of_it():
    size, steps, tau = 21, 382, 2 / 382
    start, unit = np.r_[1e-7, np.ones(size - 1)], np.eye(size)

    def rates(t):
        return np.r_[1 - 9 * t, np.ones(size - 1)]

    run = paraopt.solve(dynamics=lambda t, y: -rates(t) * y, jacobian=lambda t, y: -np.diag(rates(t)), control=unit[1],
                        observation=unit[0] + unit[1], y_init=start, y_desired=0, gamma=1, horizon=2,
                        intervals=steps // 2, fine="ie-fdto:2", threads=1)
    # By least squares in the controls, which reach component 1 alone.
    n = np.arange(1, steps + 1)
    free = start[0] / np.cumprod(1 + tau * (1 - 9 * tau * n)) + (1 + tau) ** -n
    response = np.vstack([np.tril(tau * (1 + tau) ** (n - n[:, None] - 1.0)), np.eye(steps)])
    least = np.linalg.lstsq(response, np.r_[free, np.zeros(steps)], rcond=None)[1][0]
    assert run.converged and run.cost == pytest.approx(tau / 2 * least, rel=1e-3)
