"""Saying so when float64 cannot give the answer.

A bound on the rounding errors would cry wolf, since most strained problems come out well. So a
strained problem gets a twin: the same problem in other units, whose arithmetic rounds differently.
Where the two answers differ, neither can be trusted.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srifcourse.estimation._engine.backward import sweep_backward
from srifcourse.estimation._engine.forward import STRAIN, sweep_forward
from srifcourse.estimation._engine.records import Belief, Problem, Sweep, Track
from srifcourse.estimation._engine.reflections import absorb
from srifcourse.estimation._engine.roots import EPSILON, covariance_of, sigmas_of
from srifcourse.estimation._engine.triangular import back_substitute, invert
from srifcourse.estimation.arguments import Array

TOLERANCE = 1e-5  # sigmas
LAST_DIGITS = 1e-12  # of a state's value, if it is known better than it can be stored


class PrecisionWarning(RuntimeWarning):
    """Rounding errors have reached a noticeable fraction of a sigma."""


class Solution(NamedTuple):
    """A problem, with its forward sweep."""

    problem: Problem
    prior: Belief
    labels: Sequence[str]  # the states' names, for messages
    sweep: Sweep
    twin: "Solution | None" = None


def solve(problem: Problem, prior: Belief, labels: Sequence[str]) -> Solution:
    """Filter, and warn if the answer cannot be trusted."""
    solution = Solution(problem, prior, labels, sweep_forward(problem, prior, labels, False))
    if (adrift := solution.sweep.adrift).any():
        warnings.warn(
            f"float64 cannot tell whether {labels[int(np.argmax(adrift))]} is observable: a "
            "direction with no a priori died out before any data saw it, and rounding has taken "
            "its place. Give the states an a priori, or start the filter at the first data.",
            PrecisionWarning,
            stacklevel=3,
        )
    elif solution.sweep.strained:
        twin = _twin(solution, careful=False)
        _warn(_difference(solution.sweep.track, twin.sweep.track, labels, _noise_reach(problem)))
        return solution._replace(twin=twin)
    return solution


def smooth(solution: Solution) -> tuple[Track, Sweep]:
    """Smooth, and warn if the answer cannot be trusted. Also gives the sweep that was used."""
    problem, prior, labels, sweep, twin = solution
    track = sweep_backward(problem, sweep)
    if not twin and not _smoother_is_strained(sweep.track, track):
        return track, sweep
    twin, reach = twin or _twin(solution, careful=False), _noise_reach(problem)
    if _difference(track, sweep_backward(twin.problem, twin.sweep), labels, reach):
        # A textbook step is accurate to a share of the filter's sigmas, which may dwarf these.
        sweep = sweep_forward(problem, prior, labels, careful=True)
        track, twin = sweep_backward(problem, sweep), _twin(solution, careful=True)
        _warn(_difference(track, sweep_backward(twin.problem, twin.sweep), labels, reach))
    return track, sweep


def total_cost(solution: Solution, constants: Array) -> Array:
    """For each run, the costs and `constants` of all the epochs that have a prediction."""

    def total(sweep: Sweep) -> Array:
        return np.delete(sweep.costs + constants[:, None], sweep.unpredicted, axis=0).sum(axis=0)

    cost = total(solution.sweep)
    if solution.twin:
        apart = np.abs(total(solution.twin.sweep) - cost)
        if (apart > TOLERANCE * (len(constants) + np.abs(cost))).any():
            _warn(f"the log-likelihood by {apart.max() / 2:.0e}")
    return cost


def check_update(
    before: Array, rows: Array, after: Array, reference: Array, labels: Sequence[str]
) -> None:
    """Warn if folding the `rows` into a triangle [R z] gave one that cannot be trusted."""

    def track(triangle: Array, reference: Array) -> Track:
        R, z = np.hsplit(triangle[:-1], [-1])
        mean = reference[:, None] + back_substitute(R, z)
        return Track(mean[None], invert(R)[None], {}, np.full(len(R), 1e-140))

    units = _other_units(len(labels))
    again = absorb(before / np.append(units, 1), rows / np.append(units, 1))
    _warn(_difference(track(after, reference), track(again, reference * units), labels, 0.0))


def check_deviations(track: Track, references: Array, labels: Sequence[str]) -> None:
    """Warn if estimates are kept as deviations from references so far off that they lose digits."""
    units, reference = _other_units(len(labels))[:, None], references[..., None]
    whole = track._replace(means=reference + track.means)
    rounded = whole.means + 4 * EPSILON * np.abs(reference)
    twin = track._replace(means=rounded * units, roots=track.roots * units)
    _warn(_difference(whole, twin, labels, 0.0))


def _difference(
    track: Track, twin: Track, labels: Sequence[str], reach: Array | float
) -> str | None:
    """In words, the worst disagreement with an answer in other units; None if none matters."""
    units = _other_units(len(labels))[:, None]
    with np.errstate(all="ignore"):
        scale = (sigmas_of(track.roots) + _negligible(track, reach) / TOLERANCE)[..., None]
        moved = np.abs(twin.means / units - track.means) - LAST_DIGITS * np.abs(track.means)
        spread = covariance_of(twin.roots / units / scale) - covariance_of(track.roots / scale)
        apart = np.maximum(moved / scale, 0).max(axis=2) + np.abs(spread).max(axis=2)
        apart = np.nan_to_num(apart, nan=np.inf)
    for k, directions in (track.free | twin.free).items():  # there both must have no estimate
        agreed = k in track.free and k in twin.free
        apart[k] = 0.0 if agreed else np.where(directions.any(axis=1), np.inf, 0.0)
    if apart.max() <= TOLERANCE:
        return None
    k, state = divmod(int(np.argmax(apart)), len(labels))
    amount = f"{apart.max():.0e} sigma" if apart.max() < 1e3 else "many sigmas"
    return f"{labels[state]} by {amount}" + f" at epoch {k}" * (len(apart) > 1)


def _negligible(track: Track, reach: Array | float) -> Array:
    """(N, n) An error too small to matter, however small the sigma.

    It is the last digits of the state's size, and of the noise that can `reach` it. Beside a large
    value it is a few roundings of that, up to a millionth of the size.
    """
    sizes = track.sizes + reach
    largest = (np.abs(track.means).max(axis=2) / sizes).max(axis=1, keepdims=True)
    return sizes * np.clip(1e-15 * largest, LAST_DIGITS, 1e-6)


def _noise_reach(problem: Problem) -> Array:
    """The most that the noise of a middle step moves each state, within n steps."""
    steps, n, _ = problem.noise_root.shape
    reach, noise = np.zeros(n), problem.noise_root[steps // 2 :][:1]
    for _ in range(min(n, steps)):
        reach, noise = (
            np.maximum(reach, sigmas_of(noise)[0]),
            problem.transition[steps // 2] @ noise,
        )
    return reach


def _warn(moved: str | None) -> None:
    """Warn that rounding has `moved` something, if it has."""
    if moved:
        warnings.warn(
            f"float64 cannot resolve this problem: rounding alone moves {moved}. Some value or "
            "sigma is about 1e11 times what the data resolve. Estimate deviations from a "
            "reference; drop a state that the data cannot tell from another, or give it an a "
            "priori; and keep variances within 1e20 of each other.",
            PrecisionWarning,
            stacklevel=4,
        )


def _smoother_is_strained(filtered: Track, smoothed: Track) -> bool:
    # Carried back through a long wait for data, some sigmas may be vast beside others.
    early = sigmas_of(smoothed.roots[: len(filtered.free)]) / filtered.sizes
    if (early.max(axis=1) > STRAIN * early.min(axis=1)).any():
        return True
    # The filter's roundings, which grow with its estimates, count for more as the sigmas shrink.
    sample = slice(None, None, 1 + len(filtered.means) // 64)
    before, after = (sigmas_of(each.roots[sample]) + 1e-140 for each in (filtered, smoothed))
    values = np.abs(filtered.means[sample]).max(axis=2) / np.maximum(before, filtered.sizes)
    return bool(((1 + values.max(axis=1)) * (before / after).max(axis=1) > STRAIN).any())


def _other_units(n: int) -> Array:
    """Factors between 1 and 2, none a simple multiple of another."""
    return 1 + np.arange(1, n + 1) * 0.6180339887498949 % 1


def _twin(solution: Solution, careful: bool) -> Solution:
    problem, prior, labels, *_ = solution
    units, runs = _other_units(len(labels))[:, None], prior.offset.shape[1]
    problem = problem._replace(
        transition=problem.transition * (units / units.T),
        noise_root=problem.noise_root * units,
        forcing=problem.forcing * units.T,
        rows=problem.rows / np.append(units, np.ones(runs)),
    )
    shadows = None if prior.shadows is None else prior.shadows * units
    prior = Belief(prior.reference * units, prior.root * units, prior.offset, prior.free, shadows)
    return Solution(problem, prior, labels, sweep_forward(problem, prior, labels, careful))
