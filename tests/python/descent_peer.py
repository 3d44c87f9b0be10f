"""Plain L-BFGS on the controls of a model with two states, from u = 0. It shares no code with the solver.

The steps are those of `ie-fdto`, and every state is controlled and observed.
"""

import math

import numpy as np
from scipy.optimize import minimize

# Each has g, and its Jacobian row by row.
MODELS = {
    "lotka-volterra": (lambda a, b: (a - a * b, a * b - b), lambda a, b: (1 - b, -a, b, a - 1)),
    "pendulum": (lambda a, b: (b, -math.sin(a) - 0.1 * b), lambda a, b: (0, 1, -math.cos(a), -0.1)),
    "van der pol": (lambda a, b: (b, (1 - a * a) * b - a), lambda a, b: (0, 1, -2 * a * b - 1, 1 - a * a)),
}


def solved(jacobian, tau, first, second):
    """(I - tau jacobian)^-1 (first, second)."""
    p, q, r, s = 1 - tau * jacobian[0], -tau * jacobian[1], -tau * jacobian[2], 1 - tau * jacobian[3]
    return (s * first - q * second) / (p * s - q * r), (p * second - r * first) / (p * s - q * r)


def least_cost(model, objective, y_init, goal, gamma, horizon, steps):
    g, jacobian = MODELS[model]
    tau = horizon / steps
    weights = [tau] * steps if objective == "tracking" else [0] * (steps - 1) + [1]

    def cost(flat):
        (a, b), states = map(float, y_init), []
        for u, v in flat.reshape(steps, 2).tolist():
            known = a + tau * u, b + tau * v
            for _ in range(30):
                slope = g(a, b)
                update = solved(jacobian(a, b), tau, a - tau * slope[0] - known[0], b - tau * slope[1] - known[1])
                a, b = a - update[0], b - update[1]
                if abs(update[0]) + abs(update[1]) < 1e-12:
                    break
            else:
                return 1e10, flat
            states.append((a, b))
        misses, adjoint, adjoints = np.array(states) - goal, (0, 0), []
        for state, weight, miss in zip(states[::-1], weights[::-1], misses[::-1].tolist()):
            p, q, r, s = jacobian(*state)
            adjoint = solved((p, r, q, s), tau, adjoint[0] + weight * miss[0], adjoint[1] + weight * miss[1])
            adjoints.append(adjoint)
        value = (weights @ (misses**2).sum(1) + gamma * tau * flat @ flat) / 2
        return value, tau * (gamma * flat + np.ravel(adjoints[::-1]))

    return minimize(cost, np.zeros(2 * steps), jac=True, method="L-BFGS-B", options=dict(ftol=1e-10, gtol=1e-8)).fun


def random_case(random):
    return dict(model=random.choice(["lotka-volterra", "lotka-volterra", "pendulum", "van der pol"]),
                objective=random.choice(["terminal", "terminal", "tracking"]), y_init=random.uniform(0.2, 2.5, 2),
                goal=random.uniform(0.2, 2.5, 2), gamma=10 ** random.uniform(-1.3, 1), horizon=random.uniform(4, 14),
                steps=10 * int(random.choice([8, 12, 16, 24])))


def keywords_of(model, objective, y_init, goal, gamma, horizon, steps):
    """The same case, for paraopt.solve."""
    g, jacobian = MODELS[model]
    own = dict(dynamics=lambda t, y: np.array(g(*y.tolist())),
               jacobian=lambda t, y: np.array(jacobian(*y.tolist())).reshape(2, 2))
    return dict(**dict(problem=model) if model == "lotka-volterra" else own, objective=objective, y_init=y_init,
                **{"y_target" if objective == "terminal" else "y_desired": goal}, gamma=gamma, horizon=horizon,
                intervals=steps // 10, fine="ie-fdto:10")
