"""Consider analysis at every epoch of a filter or a smoother.

Holding a constant y at zero deletes its column from the information array, and deleting a column
commutes with every update and every mapping. So (2-17) to (2-20), applied afterwards to each
epoch, give just what a run without y would have given. That fails for a y that moves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srifcourse.estimation._engine.given import given
from srifcourse.estimation._engine.rank import column_norms, separate
from srifcourse.estimation._engine.roots import covariance_of, sigmas_of
from srifcourse.estimation._engine.solution import Solution, smooth, solve
from srifcourse.estimation.arguments import Array, States
from srifcourse.estimation.consider import ConsiderAnalysis, partition
from srifcourse.estimation.data_equation import DataEquation
from srifcourse.estimation.history import History, by_run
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
    if (sigmas_of(track.roots[-1]) < 1e-4 * track.sizes)[held].any():
        # A y this well known shows too little of its effect. Its a priori has no part in the
        # answer, so the run can be made again with a wider one.
        problem, start, labels, *_ = run.solution
        wider = _widened(run.prior, x, held, track.sizes)._belief(start.offset.shape[1])
        again = solve(problem, wider, labels)
        track = again.sweep.track if track is run.solution.sweep.track else smooth(again)[0]
    sensitivity, root = given(track, x, held)
    means = track.means
    estimate = by_run(means[:, x] - sensitivity @ means[:, held], history._many)
    return ConsiderAnalysis(
        estimate, covariance_of(root), sensitivity[..., : len(y)], covariance, (*x,), (*y,)
    )


def _widened(prior: DataEquation, x: list[int], y: list[int], sizes: Array) -> DataEquation:
    """What the a priori says of x given y, and that each y is zero to within its size."""
    rows = np.column_stack([prior.R[:, x], prior.R, prior.z])
    about_x = separate(rows, column_norms(prior.R[:, x]))[0][:, len(x) :]
    about_y = np.eye(len(sizes) + 1)[y] / sizes[y, None]
    return DataEquation(*np.hsplit(np.vstack([about_x, about_y]), [-1]))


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
