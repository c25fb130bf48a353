"""One chain: it climbs from a scattered start, tunes itself, and then draws.

Every parameter is a function of a standard normal number, so the prior's curvature is 1. The
Hamiltonian moves (Neal, 2011) take the likelihood's information plus that as their mass.
"""

import numpy as np

from pymc_fnw.process.density import Process, State
from pymc_fnw.runtime.decomposition import inverse_root
from pymc_fnw.samplers.process.kinds import reshaped, swept

CLIMBS, TUNING_LEAPS, LEAPS = 16, 5, 12  # long paths follow the curved ridges between two views
_ACCEPTED = 0.75  # the share that the step is tuned to
_LONGEST = 1.0  # of a climbing step, in prior deviations of any one parameter
_SCATTER = 0.5  # of the starts, in prior deviations
# Log units against a wrong value early in the climb, so that the metric first tries to explain it.
_WARY = 12.0
_STEERS = 0.02  # an error in the force, whose usual size is over 1, that costs no acceptance
_LEARNING = 4  # the mass is learnt at one tuning move in so many


class Chain:
    """The state of one chain, and what it has learnt of the posterior's shape."""

    def __init__(self, process: Process, rng: np.random.Generator, leaps: int = LEAPS) -> None:
        self.process, self.rng, self.leaps = process, rng, leaps
        self.step, self.moves, self.accepted = 0.35, 0, 1.0
        self.state: State
        self._inner = process  # gives the forces between a path's ends, which need not be exact

    def climb(self, start: State | None = None, steps: int = CLIMBS) -> None:
        """Take Newton's steps to the peak under a prior whose centre is drawn at random."""
        process, moving = self.process, slice(self.process.moving)
        centre = np.zeros(len(process.space))
        centre[moving] = _SCATTER * self.rng.standard_normal(process.moving)
        self.state = start or process.at(centre, np.zeros(len(process.rows), np.int64))
        self._move_rows(True, _WARY)
        for turn in range(steps):
            state, self._mass = self.state, self.state.information() + np.eye(process.moving)
            step = np.linalg.solve(self._mass, state.gradient - (state.u - centre)[moving])
            step = np.append(step, 0 * centre[process.moving :])
            step *= min(1, _LONGEST / np.abs(step).max(initial=_LONGEST))
            for share in 1, 0.3, 0.1:
                tried = process.at(state.u + share * step, state.kinds, state)
                if tried.log_joint + tried.u @ centre > state.log_joint + state.u @ centre:
                    self.state = tried
                    break
            if turn % 2:
                self._move_rows(turn < steps / 2 or turn % 4 == 1, _WARY * (turn < steps / 2))
        self._root, self._weight = inverse_root(self._mass.copy()), 1.0
        self._try_coarse()

    def tune(self, left: int) -> None:
        """Move, and learn the step and the mass. So many tuning moves are left."""
        self.move(self.leaps if left <= _LEARNING else TUNING_LEAPS)
        self.step *= np.exp(min(0.5, 0.1 + left / 40) * (self.accepted - _ACCEPTED))
        if left % _LEARNING == 0 and left >= 2 * _LEARNING:
            self._weight += 1
            mass = self.state.information() + np.eye(self.process.moving)
            self._mass += (mass - self._mass) / self._weight**0.7  # the climb is slowly forgotten
            self._root = inverse_root(self._mass.copy())
            self._try_coarse()

    @np.errstate(all="ignore")  # a path may overflow, and is then rejected
    def move(self, leaps: int | None = None) -> None:
        """Make a Hamiltonian move of the parameters, and then move the rows."""
        process, state, root, rng = self.process, self.state, self._root, self.rng
        moving, step = slice(process.moving), self.step * rng.uniform(0.7, 1.3)
        momentum = rng.standard_normal(process.moving)
        before = state.log_joint - momentum @ momentum / 2
        for leap in range(leaps := leaps or self.leaps):
            momentum = momentum + step * (0.5 if not leap else 1) * (_force(state) @ root)
            u = state.u.copy()
            u[moving] += step * root @ momentum
            state = (self._inner if leap < leaps - 1 else process).at(u, state.kinds, state)
            if not state.log_joint > before - 1e3:  # it has diverged
                self.accepted = 0.0
                break
        else:
            momentum = momentum + step / 2 * (_force(state) @ root)
            gain = np.nan_to_num(state.log_joint - momentum @ momentum / 2 - before, nan=-np.inf)
            self.accepted = float(np.exp(min(gain, 0)))
        if rng.random() < self.accepted:
            self.state = state
        self.moves += 1
        self._move_rows(self.moves % 2 == 0)
        if leaps > TUNING_LEAPS:  # beside a long path, both moves cost little
            self._move_rows(self.moves % 2 == 1)

    @np.errstate(all="ignore")
    def _try_coarse(self) -> None:
        """Steer in single precision, unless the noise is so faint that rounding would show."""
        state, coarse = self.state, self.process.coarse()
        force = coarse.at(state.u, state.kinds, state).gradient - state.gradient
        self._inner = coarse if np.linalg.norm(force @ self._root) < _STEERS else self.process

    @np.errstate(all="ignore")
    def _move_rows(self, collapsed: bool, wary: float = 0.0) -> None:
        if (family := self.process.family).law:
            collapsed &= family.is_generative
            state, rng = self.state, self.rng
            moved = swept(state, rng, wary) if collapsed else reshaped(state, rng)
            self.state = moved if np.isfinite(moved.log_likelihood) else self.state


def _force(state: State) -> np.ndarray:
    return state.gradient - state.u[: state.process.moving]
