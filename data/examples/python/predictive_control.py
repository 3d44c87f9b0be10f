"""Model-predictive control: plan over a horizon, apply the start of the plan, measure, and plan again.

The plant is a double integrator, which a gust pushes off its course. Its force is at most 2 either way. One
Solver serves all steps.

It prints:

    factorisations after the first step: 0
    the largest force is 2.00
    the final position is 1.00
"""

import matplotlib.pyplot as plt
import numpy as np
import scipy.signal

import paraopt

plant = scipy.signal.StateSpace([[0.0, 1.0], [0.0, 0.0]], [[0.0], [1.0]], [[1.0, 0.0]], 0.0)
period, intervals, steps = 0.2, 16, 10
solver = paraopt.Solver(system=plant, objective="combined", y_desired=1, gamma=0.01, interval_length=period,
                        intervals=intervals, fine=f"radau2:{steps}", coarse="radau2:1", u_min=-2, u_max=2,
                        every_step=True)

state, plan, log, factorisations = np.zeros(2), None, [], []
for step in range(40):
    plan = solver.solve(y_init=state, warm_start=plan)
    assert plan.converged, plan.message
    factorisations.append(plan.factorisations)

    t, force = plan.t[:steps + 1], plan.u[0, :steps + 1]
    gust = -3 if 18 <= step < 21 else 0  # which the plan does not know of
    _, position, states = scipy.signal.lsim(plant, force + gust, t, X0=state)
    state = states[-1]
    log.append([step * period + t, position, force])

print("factorisations after the first step:", sum(factorisations[1:]))
t, position, force = np.hstack(log)
print(f"the largest force is {abs(force).max():.2f}")
print(f"the final position is {state[0]:.2f}")

figure, (upper, lower) = plt.subplots(2, figsize=(7, 4), sharex=True, constrained_layout=True)
upper.plot(t, position)
upper.set(ylabel="position")
lower.plot(t, force)
lower.hlines([-2, 2], t[0], t[-1], colors="gray", linestyles="dotted")
lower.set(xlabel="t", ylabel="force")
figure.savefig("predictive_control.png")
