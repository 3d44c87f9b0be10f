"""Makes a plant from scipy.signal follow a sine, and checks the control with SciPy's own simulation.

It prints:

    ie:1 has rho = 0.98
    radau3:1 has rho = 0.21
    converged in 10 iterations, with the cost 0.0019
    SciPy's simulation agrees: True
"""

import numpy as np
import scipy.signal

import paraopt

# A mass on a spring, with little damping: 4/(s² + 0.4·s + 4).
plant = scipy.signal.lti([4], [1, 0.4, 4]).to_ss()
setting = dict(system=plant, gamma=1e-3, horizon=10, intervals=20, fine="radau3:20")

for row in paraopt.radius(**setting, coarse=["ie:1", "radau3:1"]):
    print(f"{row.coarse} has rho = {row.rho:.2f}")

run = paraopt.solve(**setting, coarse="radau3:1", y_init=0, y_desired=np.sin, every_step=True)
print(f"{run.status} in {run.iterations} iterations, with the cost {run.cost:.4f}")

simulated = scipy.signal.lsim(plant, run.u[0], run.t)[1]
print("SciPy's simulation agrees:", np.allclose(simulated, run.outputs[0], atol=0.01))
run.plot().savefig("signal_plant.png")
