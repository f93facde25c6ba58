"""Maximising the likelihood, and judging the result."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from lagweave._support.arrays import Floats, join_lags
from lagweave.estimators.varma.boundary import amplifies_errors, is_near_boundary, made_invertible
from lagweave.estimators.varma.likelihood import Likelihood, Model
from lagweave.process.roots import companion

_GOAL, _ENOUGH = 5e-5, 2e-2  # the largest gradient aimed for, and accepted, in standard errors
_SAME_VALUE = 1e-3  # log-likelihoods that differ by less count as equal
_MEASURED_UP_TO = 500  # with more parameters, measuring the Hessian costs too much
_ADDED_NOISE = (1e-10, 1e-12, 1e-14)  # for made_invertible; a repeated root needs the smaller
_BOUNDARY = 0.998  # a root of larger modulus draws a warning
_CANCELLING = 1.0  # so do AR and MA factors that are closer than this over sqrt(rows)


class Optimum(NamedTuple):
    parameters: Floats
    value: float  # minus the log-likelihood, as Likelihood returns it
    converged: bool
    # Where the exact search was given up, if it was. `parameters` then maximise the penalised
    # likelihood, but `value` is still of the exact one.
    abandoned: Floats | None = None


def spread(likelihood: Likelihood, parameters: Floats, damping: float) -> Floats:
    """A root of the inverse information: errors are about `spread @ standard normal`."""
    information = likelihood.information(parameters)
    np.fill_diagonal(information, information.diagonal() * (1 + 1e-9) + damping)
    return lapack.dtrtri(np.linalg.cholesky(information).T)[0]


def maximize(
    likelihood: Likelihood, starts: Callable[[], Iterable[Floats]], rounds: int
) -> Optimum:
    """The exact likelihood's maximum, or the penalised one's if that would amplify errors."""
    exact = _best_of_starts(likelihood, starts(), rounds)
    if not _is_unsafe(likelihood, exact.parameters):
        return exact
    held = _best_of_starts(replace(likelihood, is_penalized=True), starts(), rounds)
    # The first search may only have strayed on its way to a maximum that is safe.
    released = climb(likelihood, held.parameters, rounds)
    if released.converged and not _is_unsafe(likelihood, released.parameters):
        return released
    return held._replace(value=likelihood(held.parameters)[0], abandoned=exact.parameters)


def _is_unsafe(likelihood: Likelihood, parameters: Floats) -> bool:
    if likelihood.is_penalized or not likelihood.q or likelihood.largest_echo is None:
        return False
    model = likelihood.model(parameters)
    return amplifies_errors(model, len(likelihood.rows), likelihood.largest_echo)


def _best_of_starts(likelihood: Likelihood, starts: Iterable[Floats], rounds: int) -> Optimum:
    """The best maximum found from the starts, which are tried in turn.

    The search ends once that maximum has converged and either raises no `doubts` or has been
    reached twice, or once it is unsafe.
    """
    found: list[Optimum] = []
    for start in starts:
        found.append(climb(likelihood, start, rounds))
        best = min(found, key=lambda optimum: optimum.value - _SAME_VALUE * optimum.converged)
        is_confirmed = sum(optimum.value < best.value + _SAME_VALUE for optimum in found) > 1
        if best.converged and (is_confirmed or not doubts(likelihood, best.parameters)):
            break
        if _is_unsafe(likelihood, best.parameters):
            break
    return best


def climb(likelihood: Likelihood, parameters: Floats, rounds: int) -> Optimum:
    """L-BFGS in coordinates whitened by the information, which each round recomputes."""
    from scipy.optimize import minimize

    value, size = likelihood(parameters)[0], np.inf
    for count in range(rounds):
        # Where AR and MA cancel, the information vanishes although the likelihood is still curved.
        # Hence the damping, and the measured Hessian if two rounds were not enough.
        basis, origin, before = spread(likelihood, parameters, 0.3), parameters, value
        if count >= 2 and len(origin) <= _MEASURED_UP_TO:
            basis = _measured_spread(likelihood, origin, basis, least_curvature=1e-3)

        def whitened(
            point: Floats, basis: Floats = basis, origin: Floats = origin, before: float = before
        ) -> tuple[float, Floats]:
            reached, gradient = likelihood(origin + basis @ point)
            return min(reached - before, 1e6 + point @ point), gradient @ basis

        options = {"gtol": _GOAL, "ftol": 1e-11, "maxiter": 100 if count else 30, "maxcor": 25}
        result = minimize(
            whitened, np.zeros(len(origin)), jac=True, method="L-BFGS-B", options=options
        )
        parameters = origin + basis @ result.x
        value = before + result.fun
        size = np.abs(result.jac).max()
        likelihood.job.advance()
        least_gain = _SAME_VALUE if size <= _ENOUGH else 1e-9 * (count > 2)
        if size <= _GOAL or before - value < least_gain:
            break
        if not likelihood.q or likelihood.is_penalized or not np.isfinite(value):
            continue
        if _is_unsafe(likelihood, parameters):
            break
        if not likelihood.has_plain_ma and is_near_boundary(model := likelihood.model(parameters)):
            found = _climb_across_boundary(likelihood, model, max(rounds - count - 1, 2))
            if found.value < value + _SAME_VALUE:
                return found
    return Optimum(parameters, float(value), bool(size <= _ENOUGH and np.isfinite(value)))


def _climb_across_boundary(likelihood: Likelihood, start: Model, rounds: int) -> Optimum:
    """Maximise in the MA coefficients themselves, then go back to free ones; see boundary.py."""
    plain = replace(likelihood, has_plain_ma=True)
    found = climb(plain, plain.parameters(start), rounds)
    model, best = plain.model(found.parameters), Optimum(found.parameters, np.inf, False)
    for noise in _ADDED_NOISE:
        with suppress(ValueError):  # rounding left a root on the circle: try the next
            parameters = likelihood.parameters(made_invertible(model, noise))
            value = likelihood(parameters)[0]
            if value < found.value + _SAME_VALUE:
                return Optimum(parameters, value, found.converged)
            best = Optimum(parameters, value, False) if value < best.value else best
    return best


def doubts(
    likelihood: Likelihood, parameters: Floats, abandoned: Floats | None = None
) -> list[str]:
    """Reasons why the coefficients may mean little, though the process fits."""
    model, n, messages = likelihood.model(parameters), len(likelihood.rows), []
    ar, ma = companion(join_lags(model.ar)), companion(join_lags(-model.ma))
    for side, matrix, cure in (
        ("AR", ar, "need differencing"),
        ("MA", ma, "have been differenced too often"),
    ):
        if (radius := np.abs(np.linalg.eigvals(matrix)).max(initial=0)) > _BOUNDARY:
            messages.append(
                f"An {side} root is at the boundary ({radius:.4f}). The data may {cure}."
            )
    models = [model]
    if abandoned is not None:
        models.append(likelihood.model(abandoned))
        messages.append(
            "The likelihood rises towards a model in which an MA root is at the boundary and "
            "prediction errors grow, so a penalty holds the moving average back. The data may "
            "have been differenced too often, or the orders may be too high."
        )
    if ar.size and ma.size and min(map(_common_factor_gap, models)) < _CANCELLING / np.sqrt(n):
        messages.append(
            "The AR and MA parts nearly cancel, so their coefficients are poorly determined, "
            "though forecasts and responses are not affected. Try lower orders."
        )
    return messages


def _common_factor_gap(model: Model) -> float:
    """How far the AR and MA polynomials are from sharing a left factor.

    They share one if [AR(z), MA(z)] loses rank at a root z, so this is the smallest singular value
    of that matrix over all roots.
    """
    polynomials, sides = (model.ar, -model.ma), []
    roots = np.concatenate([np.linalg.eigvals(companion(join_lags(lags))) for lags in polynomials])
    for lags in polynomials:
        powers = roots[:, None] ** np.arange(len(lags), -1, -1)
        sides.append(
            np.tensordot(powers, np.concatenate([np.eye(len(model.sigma))[None], -lags]), 1)
        )
    return float(np.linalg.svd(np.concatenate(sides, axis=2), compute_uv=False).min())


def coefficient_covariance_root(likelihood: Likelihood, parameters: Floats) -> Floats:
    """R such that R R' is the covariance of the AR and MA coefficients, by the delta method.

    A direction in which the likelihood is flat gets a very large but finite variance.
    """
    root = _measured_spread(likelihood, parameters, spread(likelihood, parameters, 1.0), 1e-8)
    return likelihood.jacobian(parameters) @ root[likelihood.dynamic]


def _measured_spread(
    likelihood: Likelihood, parameters: Floats, basis: Floats, least_curvature: float
) -> Floats:
    """A root of the inverse Hessian, from differences of the analytic gradient along `basis`."""
    step, gradient = 1e-5, likelihood(parameters)[1]
    slopes = np.array([likelihood(parameters + step * axis)[1] - gradient for axis in basis.T])
    hessian = slopes @ basis / step
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    return basis @ axes / np.sqrt(np.maximum(np.abs(curvatures), least_curvature))
