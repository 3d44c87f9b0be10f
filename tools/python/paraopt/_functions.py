"""A function for each tool."""

from typing import Any

from . import _core
from ._call import analyse, run_solver
from ._declarations import declaration_of
from ._docs import documented_by
from ._ranks import Ranks, together
from ._request import Request
from ._result import Result
from ._space import ranks_in_space, space_of


@documented_by("prop")
def prop(**keywords: Any) -> Result:
    """The decay phi and the coupling psi of a propagator over one interval.

    Examples
    --------
    >>> paraopt.prop(objective="terminal", propagator=["ie:1", "ie:10", "exact"], sigma_hat=1, gamma_hat=1).phi.round(4)
    array([0.5   , 0.3855, 0.3679])
    """
    return analyse("prop", keywords)


@documented_by("bound")
def bound(**keywords: Any) -> Result:
    """An upper bound, rho_star, on the factor by which each ParaOpt iteration shrinks the error.

    The bound holds for any number of intervals. Arrays broadcast, and `sigma_hat` may be complex.

    Examples
    --------
    >>> grid = np.logspace(-4, 4, 200)
    >>> rho_star = paraopt.bound(sigma_hat=grid[:, None], gamma_hat=grid).rho_star
    >>> print(rho_star.shape, rho_star.max().round(5))
    (200, 200) 0.9999
    """
    return analyse("bound", keywords)


@documented_by("radius")
def radius(**keywords: Any) -> Result:
    """The exact factor, rho, by which ParaOpt converges at a given number of intervals.

    It takes one mode, a spectrum, or any linear system. Arrays broadcast, and `sigma_hat` may be complex.

    Examples
    --------
    >>> round(paraopt.radius(sigma_hat=0.1 + 2j, gamma_hat=1, intervals=32).rho, 4)
    0.8112
    >>> plant = {"A": [[0, 1], [-4, -1]], "B": [0, 1], "C": [1, 0]}
    >>> paraopt.radius(system=plant, gamma=0.05, horizon=2, intervals=[8, 16]).rho.round(3)
    array([0.313, 0.189])
    """
    return analyse("radius", keywords)


@documented_by("precond")
def precond(**keywords: Any) -> Result:
    """The two eigenvalues of the preconditioned coarse Jacobian that can differ from 1.

    GMRES is fast when they are near 1.

    Examples
    --------
    >>> paraopt.precond(sigma_hat=0.1, gamma_hat=0.5, intervals=[10, 100, 1000]).distance.round(3)
    array([0.533, 0.539, 0.539])
    """
    return analyse("precond", keywords)


@documented_by("design")
def design(**keywords: Any) -> Result:
    """The coarse propagators that meet a target convergence factor, with the cheapest first.

    The result has a row for each candidate.

    Examples
    --------
    >>> ranking = paraopt.design(target_rho=0.1, sigma_hat_range=(1e-3, 1e3), gamma_hat=1, candidates=["ie", "radau2"])
    >>> ranking.coarse.tolist()
    ['radau2:2', 'ie:5']
    """
    return analyse("design", keywords)


@documented_by("forecast")
def forecast(**keywords: Any) -> Result:
    """What `solve` would do with the same keywords, at a small share of its cost.

    It runs the solver on a small model of the problem, and prices that work by a few solves with the full matrices.
    With ``reduce="min"``, a sweep gives the fastest way on `processes` cores.

    Examples
    --------
    >>> ahead = paraopt.forecast(problem="boundary-heat", grid=24, gamma=1e-3, intervals=32, fine="ie:200",
    ...                          accelerate="krylov", processes=1024)
    >>> ahead.converges, round(ahead.rho, 1), ahead.trust
    (True, 1.1, 'settled')
    """
    in_space = ranks_in_space(keywords, None)
    with together(in_space):
        return analyse("forecast", keywords, space_of(keywords, in_space))


@documented_by("solve")
def solve(**keywords: Any) -> Any:
    """Solves an optimal-control problem with the preconditioned ParaOpt algorithm.

    It minimises the weighted distance of C y from `y_desired`, from `y_target` or from both, plus gamma times the
    weighted size of u, subject to M y' = -K y + B u + f. A run that fails returns with ``converged`` false, and its
    ``message`` says why. If a parameter is an array of numbers or names, there is a run for each, and an index picks
    one from the result.

    Examples
    --------
    >>> plant = {"A": [[0, 1], [-4, -1]], "B": [0, 1], "C": [1, 0]}
    >>> run = paraopt.solve(system=plant, y_init=0, y_desired=np.sin, gamma=1e-3, horizon=6, intervals=16, fast=True)
    >>> run.converged, round(run.cost, 4), run.u.shape
    (True, 0.0197, (1, 17))
    """
    comm = keywords.pop("comm", None)
    ranks = None if comm is None else Ranks(comm)
    in_space = ranks_in_space(keywords, ranks)
    with together(ranks, in_space):
        request = Request(declaration_of("solve"), keywords, space_of(keywords, in_space))
        return run_solver(request, _core.SolverState(ranks, False), ranks, keywords.get("callback"))
