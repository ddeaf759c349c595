"""Consider analysis at every epoch of a filter or a smoother.

Holding a constant y at zero deletes its column from the information array, and deleting a column
commutes with every update and every mapping. So (2-17) to (2-20), applied afterwards to each
epoch, give just what a run without y would have given. That fails for a y that moves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srifcourse.estimation._engine.equations import belief_of
from srifcourse.estimation._engine.rank import column_norms, remove_dust
from srifcourse.estimation._engine.records import Problem, Track
from srifcourse.estimation._engine.reflections import reflect
from srifcourse.estimation._engine.roots import covariance_of, sigmas_of
from srifcourse.estimation._engine.solution import Solution, smooth, solve
from srifcourse.estimation._engine.triangular import back_substitute
from srifcourse.estimation.arguments import Array, States
from srifcourse.estimation.consider import ConsiderAnalysis, partition
from srifcourse.estimation.data_equation import DataEquation
from srifcourse.estimation.history import History, by_run, where_observable
from srifcourse.estimation.model import Timeline

__all__ = ["Run", "consider_history", "label", "why_not_constant"]


class Run(NamedTuple):
    """What a filter was given, and what the engine made of it."""

    timeline: Timeline
    prior: DataEquation
    solution: Solution


def consider_history(
    history: History, run: Run, considered: States, covariance: ArrayLike, ignored: States
) -> ConsiderAnalysis:
    """The `consider` method of a filter's or a smoother's result."""
    line, n, track = run.timeline, len(run.prior.z), history._track
    x, y, covariance = partition(n, history.names, considered, covariance, ignored)
    held = y + sorted(set(range(n)) - set(x) - set(y))
    for index in sorted(held):
        if reason := why_not_constant(line, index):
            raise ValueError(
                f"{'considered' if index in y else 'ignored'} holds {label(index, history.names)}, "
                f"which is not constant: {reason}. Only a constant can be left out after the run. "
                "Estimate it, or judge a filter without it by error_analysis."
            )
    means, sensitivity, root = _from_the_track(track, x, held) or _run_again(run, track, x, y)
    estimate, sensitivity = by_run(means, history._many), sensitivity[..., : len(y)]
    return ConsiderAnalysis(estimate, covariance_of(root), sensitivity, covariance, (*x,), (*y,))


def _from_the_track(track: Track, x: list[int], y: list[int]) -> tuple[Array, Array, Array] | None:
    """x_c, SEN and a root of P_c. None if something is unknown, or if digits would be lost."""
    upper = np.asarray(np.linalg.qr(track.roots[:, y + x].swapaxes(1, 2), mode="r"))
    pivots, sigmas = np.abs(np.diagonal(upper, axis1=1, axis2=2)), sigmas_of(track.roots)
    sharp = sigmas <= 1e-4 * track.sizes + 1e-2 * np.abs(track.means).max(axis=2)
    if track.free or sharp[:, y].any() or (pivots < 1e-4 * sigmas[:, y + x]).any():
        return None
    n_y = len(y)
    sensitivity = back_substitute(upper[:, :n_y, :n_y], upper[:, :n_y, n_y:]).swapaxes(1, 2)
    means = track.means[:, x] - sensitivity @ track.means[:, y]
    return means, sensitivity, upper[:, n_y:, n_y:].swapaxes(1, 2)


def _run_again(run: Run, track: Track, x: list[int], y: list[int]) -> tuple[Array, Array, Array]:
    """The same from a run of x alone, in which each y's columns are one more right-hand side."""
    (problem, start, labels, sweep, _), prior = run.solution, run.prior
    (n, runs), units = start.offset.shape, track.sizes[y]

    def sides(matrix: Array, given: Array, sign: int) -> Array:
        given = np.broadcast_to(given, (*given.shape[:-1], runs))
        return np.concatenate([given, sign * matrix[..., y] * units], axis=-1)

    def rows_of(rows: Array) -> Array:
        return np.concatenate([rows[..., x], sides(rows, rows[..., n:], -1)], axis=-1)

    known = rows_of(prior._holding(x))
    if not prior._proper:
        known = remove_dust(known, column_norms(prior.R[:, x]), prior._dust)[0]
    reference = np.outer(prior._reference[x], np.arange(runs + len(y)) < runs)
    start = belief_of(reflect(known, min(len(known), len(x)))[: len(x)], reference)
    transition = problem.transition[:, x]
    forcing, rows = sides(transition, problem.forcing[:, x], 1), rows_of(problem.rows)
    problem = Problem(transition[..., x], problem.noise_root[:, x], forcing, rows, problem.exact)
    again = solve(problem, start, [labels[i] for i in x])
    track = again.sweep.track if track is sweep.track else smooth(again)[0]
    means = where_observable(track.means, track)
    return means[..., :runs], means[..., runs:] / units, where_observable(track.roots, track)


def why_not_constant(line: Timeline, index: int) -> str | None:
    """What changes a state from one epoch to the next, or None if nothing does."""
    drift = np.abs(line.transition[:, index] - np.eye(line.transition.shape[-1])[index]).max(axis=1)
    if drift.any():
        step = np.flatnonzero(drift)[0]
        rounding = " (if that is rounding, set the row exactly)" if drift.max() < 1e-10 else ""
        return (
            f"its row of transition is {drift[step]:.3g} off the identity at step {step}{rounding}"
        )
    if (driven := line.noise_root[:, index].any(axis=1)).any():
        return f"process noise drives it at step {np.argmax(driven)}"
    if line.forcing[:, index].any():
        return f"forcing moves it at step {np.flatnonzero(line.forcing[:, index])[0]}"
    return None


def label(index: int, names: Sequence[str] | None) -> str:
    """How an error message refers to a state."""
    return repr(names[index]) if names else f"state {index}"
