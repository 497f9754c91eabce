"""SUIR (Wang et al. 2020, eq. 14-21): SIR with undiagnosed (U) and isolated (IS) cases.

Each day, with every flow capped at the compartment it leaves:

    infected  = S (beta I + sigma max(U - rho IS, 0))      S -> U
    diagnosed = epsilon U                                  U -> IS (share lambda) or I
    removed   = gamma (I + IS)                             I, IS -> R

Confirmed cases are C = I + IS + R.
"""

import numpy as np
from numba import njit

from estimators.fitting import Prior, Problem, solve
from estimators.models.case_window import (
    NEEDS,
    Window,
    WindowSettings,
    build_window,
    compare,
)
from estimators.protocol import Context, Fit, Floats, Model, RegionData
from estimators.simplex import COMPILE, RESIDUALS

Settings = WindowSettings
State = tuple[float, float, float, float]
Rates = tuple[float, float, float, float, float, float]


@njit(inline="always")
def _step(state: State, rates: Rates) -> tuple[State, float, float]:
    """One day: the new (S, U, I, IS), and the day's diagnoses and removals."""
    s, u, i, isolated = state
    beta, sigma, rho, epsilon, lambda_, gamma = rates
    # The equation above, arranged so that the products need not wait for each other.
    from_diagnosed = beta * i * s
    from_both = sigma * s * (u - rho * isolated) + from_diagnosed
    infected = min(max(from_both, from_diagnosed), s)
    diagnosed = epsilon * u
    after = (
        s - infected,
        u - diagnosed + infected,
        i - gamma * i + (1 - lambda_) * diagnosed,
        isolated - gamma * isolated + lambda_ * diagnosed,
    )
    return after, diagnosed, gamma * (i + isolated)


@njit(inline="always")
def _unpack(p: Floats, active: float) -> tuple[State, Rates]:
    """The first day's state and the paper's rates, from the scaled parameters that are fitted."""
    state = (p[6], p[7] / p[3], (1 - p[8]) * active, p[8] * active)
    return state, (p[0] / p[6], p[1] / p[6], p[2], p[3], p[4], p[5])


@njit(RESIDUALS, **COMPILE)
def residuals(p: Floats, table: Floats, constants: Floats, out: Floats) -> None:
    state, rates = _unpack(p, constants[0])
    days = table.shape[1]
    for t in range(days):
        state, out[t], out[days + t] = _step(state, rates)
    compare(table, out)


@njit(**COMPILE)
def simulate(rates: Floats, start: Floats, days: int) -> Floats:
    """S, U, I, IS and R (rows) on days 0..`days`, from their values in `start`.

    `rates` holds beta, sigma, rho, epsilon, lambda and gamma.
    """
    states = np.empty((5, days + 1))
    state, r = (start[0], start[1], start[2], start[3]), start[4]
    fixed = (rates[0], rates[1], rates[2], rates[3], rates[4], rates[5])
    for t in range(days + 1):
        states[0, t], states[1, t], states[2, t], states[3, t] = state
        states[4, t] = r
        state, _, removed = _step(state, fixed)
        r += removed
    return states


def build_problem(window: Window) -> Problem:
    rate = window.first_rate
    priors = [
        Prior("diagnosed_contact_rate", 0.05, 1.0, 1e-5, 5.0),  # beta S
        Prior("undiagnosed_contact_rate", 0.3, 0.5, 1e-3, 5.0),  # sigma S
        Prior("rho", 2.0, 1.5, 1e-4, 20.0),
        Prior("epsilon", 0.1, 1.0, 0.02, 1.0),
        Prior("lambda", 0.95, 0.3, 0.05, 1.0),
        window.gamma,
        window.susceptible,
        Prior("first_diagnoses", rate, 1.0, rate / 100, rate * 100),  # epsilon U(0)
        Prior("isolated_share", 0.95, 0.3, 0.05, 1.0),  # IS(0) / (I(0) + IS(0))
    ]
    return Problem(
        residuals, priors, window.table, np.array([window.active]), 2 * window.table.shape[1]
    )


def fit(data: RegionData, settings: WindowSettings, context: Context) -> Fit:
    window = build_window(data, settings)
    solution = solve(build_problem(window), settings.starts, context.rng("suir", data.code))
    state, rates = _unpack.py_func(solution.values, window.active)
    start = np.array([*state, window.confirmed - window.active])
    s, u, i, isolated, r = simulate(
        np.array(rates), start, window.days + window.cases.lag + context.horizon
    )
    parameters = [
        solution.derived("beta", lambda p: p[0] / p[6]),
        solution.derived("sigma", lambda p: p[1] / p[6]),
        *(solution.parameter(name) for name in ("rho", "epsilon", "lambda", "gamma")),
        solution.derived("S0", lambda p: p[6] + p[7] / p[3] + window.confirmed),
        solution.derived("U0", lambda p: p[7] / p[3]),
        solution.parameter("isolated_share"),
    ]
    states = {"S": s, "U": u, "I": i, "IS": isolated, "R": r, "C": i + isolated + r}
    return window.result(solution, parameters, states)


MODEL = Model("suir", fit, NEEDS, WindowSettings)
