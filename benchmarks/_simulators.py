"""Each simulator, set up for one problem with the methods that suit it.

A simulator gives a `Ladder` for each method: settings from loose to tight, each of which returns
the phases as a sequence of runs, samples by nodes.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import chdir
from dataclasses import dataclass
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import eigsh

import kuramoto_lab as kl

Ladder: TypeAlias = list[tuple[str, Callable[[], Any]]]

TIMES = np.linspace(0, 10, 201)
# Three rungs a decade. All tolerances are absolute, like the error that is measured.
TOLERANCES = [digit * 10.0**-power for power in range(5, 11) for digit in (5, 2, 1)]
RELATIVE = 1e-13
MOST_BYTES = 2e9


@dataclass(frozen=True)
class Problem:
    name: str
    network: kl.Network
    inputs: Sequence[Any]
    starts: np.ndarray  # Runs by nodes, 0 at the inputs.
    stiff: bool = False

    def pinned_model(self) -> tuple[sparse.csr_array, np.ndarray]:
        """K and ω with the inputs' rows emptied, which pins them in any simulator."""
        free = ~self.network.mask(self.inputs)
        coupling = sparse.csr_array(sparse.diags_array(free * 1.0) @ self.network.coupling)
        coupling.eliminate_zeros()
        coupling.sort_indices()
        return coupling, self.network.omega * free


def kuramoto_lab(problem: Problem) -> list[Ladder]:
    def run(tolerance: float) -> list[np.ndarray]:
        runs = kl.simulate_ensemble(
            problem.network,
            problem.inputs,
            kl.Goal(),
            starts=problem.starts,
            until=TIMES[-1],
            samples=len(TIMES),
            tolerance=tolerance,
        )
        return [one.relative_phases for one in runs]

    kl.simulate(kl.datasets.line(), start=0, until=1)  # Loads or compiles the kernel.
    return [_ladder("automatic", run)]


def plain_scipy(problem: Problem) -> list[Ladder]:
    methods = ["BDF", "Radau"] if problem.stiff else ["RK45", "DOP853", "RK23"]
    ladders = [_ladder(method, partial(solve_plainly, problem, method)) for method in methods]
    if len(problem.starts) == 1:
        return ladders
    stacked = [
        _ladder(f"{method} on stacks of {size}", partial(solve_plainly, problem, method, size=size))
        for method, size in [("RK45", 25), ("RK45", 100), ("DOP853", 25)]
    ]
    return stacked + ladders[:2]


def solve_plainly(
    problem: Problem, method: str, tolerance: float, *, size: int = 1
) -> list[np.ndarray]:
    """`solve_ivp` with two sparse products a rate, on `size` starts at a time."""
    coupling, omega = problem.pinned_model()
    shape = (len(omega),) if size == 1 else (len(omega), size)
    omega = omega if size == 1 else omega[:, None]

    def rate(time: float, state: np.ndarray) -> np.ndarray:
        sines, cosines = np.sin(state).reshape(shape), np.cos(state).reshape(shape)
        return (omega + cosines * (coupling @ sines) - sines * (coupling @ cosines)).ravel()

    runs: list[np.ndarray] = []
    for stack in problem.starts.reshape(-1, size, len(omega)):
        states = _solve_ivp(rate, coupling, stack.T.ravel(), method, tolerance)
        runs.extend(states[:, i::size] for i in range(size))
    return runs


def jitcode(problem: Problem) -> list[Ladder]:
    import symengine
    from jitcode import jitcode, y

    coupling, omega = problem.pinned_model()
    nodes = range(len(omega))
    rows = [
        list(zip(coupling.indices[a:b].tolist(), coupling.data[a:b].tolist(), strict=True))
        for a, b in zip(coupling.indptr, coupling.indptr[1:], strict=False)
    ]
    # Helpers save a sine an edge, but take too long to compile on a large network.
    if len(omega) <= 1000:
        sin, cos = ([symengine.Symbol(f"{f}{v}") for v in nodes] for f in ("sine", "cosine"))
        helpers = [(sin[v], symengine.sin(y(v))) for v in nodes]
        helpers += [(cos[v], symengine.cos(y(v))) for v in nodes]
        pulls = [
            cos[v] * sum(k * sin[u] for u, k in row) - sin[v] * sum(k * cos[u] for u, k in row)
            for v, row in enumerate(rows)
        ]
    else:
        helpers = []
        pulls = [sum(k * symengine.sin(y(u) - y(v)) for u, k in rows[v]) for v in nodes]
    rates = [symengine.sympify(w) + pull for w, pull in zip(omega.tolist(), pulls, strict=True)]
    system = jitcode(rates, helpers=helpers, n=len(omega), verbose=False)
    with TemporaryDirectory() as empty, chdir(empty):  # setuptools reads any pyproject.toml here.
        system.compile_C()

    def run(method: str, tolerance: float) -> list[np.ndarray]:
        if problem.stiff:  # jitcode's own Jacobian is dense, so it is lent the sparse one.
            return [_solve_ivp(system.f, coupling, problem.starts[0], method, tolerance)]
        runs = []
        for start in problem.starts:
            system.set_integrator(method, atol=tolerance, rtol=RELATIVE)
            system.set_initial_value(start.copy(), 0.0)
            runs.append(np.array([start, *(system.integrate(t).copy() for t in TIMES[1:])]))
        return runs

    methods = ["BDF"] if problem.stiff else ["dopri5", "RK45", "DOP853"]
    return [_ladder(method, partial(run, method)) for method in methods]


def oscillatools(problem: Problem) -> list[Ladder]:
    from oscillatools import sparse_coupling_from_scipy, sparse_kuramoto_rk4_trajectory

    coupling, omega = problem.pinned_model()
    edges, interval = sparse_coupling_from_scipy(coupling), TIMES[1]

    def run(steps: int) -> list[np.ndarray]:
        runs = []
        for start in problem.starts:
            states = [start]
            for _ in TIMES[1:]:  # A sample at a time, as it keeps every step in memory.
                path = sparse_kuramoto_rk4_trajectory(
                    states[-1], omega, edges, interval / steps, steps
                )
                states.append(path[-1].copy())
            runs.append(np.array(states))
        return runs

    # RK4 is stable while step × fastest rate is below 2.78.
    full = problem.network.coupling
    laplacian = sparse.diags_array(full.sum(axis=1)) - full
    least = math.ceil(interval * eigsh(laplacian, k=1, tol=1e-3)[0][0] / 2.78)
    counts = sorted({math.ceil(least * 1.3**rung) for rung in range(16)})
    return [[(f"RK4, step {interval / steps:.2g}", partial(run, steps)) for steps in counts]]


def kuramoto(problem: Problem) -> list[Ladder]:
    from kuramoto import Kuramoto

    coupling, omega = problem.pinned_model()
    if 6 * 8 * len(omega) ** 2 > MOST_BYTES:
        raise MemoryError(f"its dense matrices need over {MOST_BYTES / 1e9:g} GB")
    # It sums over columns and divides each by its count of entries, which this undoes. A
    # self-loop pulls nothing and keeps that count above 0.
    matrix = coupling.T.toarray() + np.eye(len(omega))
    matrix *= (matrix != 0).sum(axis=0)
    model = Kuramoto(dt=TIMES[-1] / (len(TIMES) + 0.5), T=TIMES[-1], natfreqs=omega)
    return [[("odeint", lambda: [model.run(matrix, start).T for start in problem.starts])]]


SIMULATORS = {
    "Kuramoto Lab": kuramoto_lab,
    "plain SciPy": plain_scipy,
    "jitcode": jitcode,
    "oscillatools": oscillatools,
    "kuramoto": kuramoto,
}


def _ladder(method: str, run: Callable[[float], Any]) -> Ladder:
    return [(f"{method}, {tolerance:.0e}", partial(run, tolerance)) for tolerance in TOLERANCES]


def _solve_ivp(
    rate: Callable, coupling: sparse.csr_array, start: np.ndarray, method: str, tolerance: float
) -> np.ndarray:
    options = {"t_eval": TIMES, "atol": tolerance, "rtol": RELATIVE}
    if method in ("BDF", "Radau"):
        options["jac"] = partial(_jacobian, coupling.tocoo())
    return solve_ivp(rate, (0, TIMES[-1]), start, method, **options).y.T


def _jacobian(coupling: sparse.coo_array, time: float, state: np.ndarray) -> sparse.csc_array:
    slopes = coupling.copy()
    slopes.data *= np.cos(state[coupling.col] - state[coupling.row])
    return sparse.csc_array(slopes - sparse.diags_array(slopes.sum(axis=1)))
