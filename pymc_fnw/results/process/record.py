"""A fitted Gaussian process: its draws, and the surfaces that predict."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_fnw.diagnostics.convergence import Mixing
from pymc_fnw.exceptions import FitWarning, unknown, warn
from pymc_fnw.families import Family
from pymc_fnw.process.density import Process, State
from pymc_fnw.process.library import conditioned_on_all
from pymc_fnw.process.problem import ProcessProblem
from pymc_fnw.process.surface import Surface
from pymc_fnw.runtime.arguments import whole
from pymc_fnw.runtime.compat import Groups
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.tasks import run_all, seeds
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.process.running import (
    Draws,
    Plan,
    chain_weights,
    completed,
    mixing_of,
    sample,
)
from pymc_fnw.samplers.process.thinning import support_points

# Each draw that predicts costs a product with all training rows, so few do: 16 of the usual 200.
# Picked well, they give all draws' predictions to within a twentieth of the RMSE.
_PREDICTING, _STANDS_FOR, _CANDIDATES = 16, 12, 400
_LIBRARY_DRAWS = 6  # over all latent columns, of which each keeps up to 32 MB for each draw
_UNSETTLED = (
    "Expectation propagation did not settle at a draw, so these predictions may be wrong. Compare "
    "them with the leave-one-out ones, or try another family."
)


class Library(NamedTuple):
    """A few draws, each conditioned on all rows, where the chains saw only some."""

    places: np.ndarray  # among the draws, end to end
    surfaces: list[Surface]
    left_out: np.ndarray
    kinds: np.ndarray


@dataclass(frozen=True, eq=False)
class ProcessRecord:
    """The posterior of one Gaussian process."""

    process: Process  # of the rows that the chains saw
    draws: Draws
    weights: np.ndarray  # of the chains
    library: Library | None = None
    notes: dict[str, Any] = field(default_factory=dict)  # of the sampling
    ranking: pd.DataFrame | None = None  # a selection's table
    history: tuple[dict[str, Any], ...] = ()  # its updates and transfers, the earliest first
    memo: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def sampled(cls, process: Process, plan: Plan, rng: np.random.Generator) -> "ProcessRecord":
        """Sample a process."""
        with limited(None):
            seen, draws, is_cut = sample(process, plan, rng)
            notes: dict[str, Any] = {"sampler": "auto"} | ({"interrupted": 1} if is_cut else {})
            notes |= {"budget": plan.budget} if plan.budget and not plan.draws else {}
            record = cls(seen, draws, chain_weights(seen, draws), notes=notes)
            if seen is process:
                return record
            places = record.representative(max(_LIBRARY_DRAWS // process.family.columns, 2))
            u, kinds = draws.flat("u"), draws.flat("kinds")
            jobs = [
                partial(conditioned_on_all, seen, u[k], kinds[k], np.random.default_rng(seed))
                for k, seed in zip(places, seeds(rng, len(places)), strict=True)
            ]
            found = run_all(jobs, plan.executor, "Conditioning on all rows", plan.show, light=True)
        surfaces, left_out, drawn = zip(*found, strict=True)
        library = Library(places, list(surfaces), np.array(left_out), np.array(drawn, np.int8))
        return cls(seen, draws, record.weights, library, notes)

    @classmethod
    def of_trace(cls, process: Process, groups: Groups) -> "ProcessRecord":
        """Take the parameters from any trace of the PyMC model, and draw all else given them."""
        whitening, rng = process.whitening, np.random.default_rng(0)
        u = whitening.numbers(process.space.gather(groups["posterior"]) / whitening.scales)
        jobs = [partial(completed, process, own, rng) for own in u]
        with limited(None):
            chains = run_all(jobs, None, "Drawing the rows' kinds", True)
        draws = Draws.of(chains)
        return cls(process, draws, np.full(len(u), 1 / len(u)), notes={"sampler": "PyMC's"})

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"memo": {}}

    @property
    def record(self) -> "ProcessRecord":
        """Itself, so that a record goes wherever a fit does."""
        return self

    @property
    def problem(self) -> ProcessProblem:
        """The training rows, and all choices but the priors."""
        return self.process.problem

    @property
    def family(self) -> Family:
        """How the response follows from the latent values."""
        return self.process.family

    @property
    def is_stacked(self) -> bool:
        """Whether the chains disagreed, and so have unequal weights."""
        return bool(np.ptp(self.weights))

    @cached_property
    def mixing(self) -> Mixing:
        """The worst R-hat and ESS among the quantities that are read."""
        return mixing_of(self.process, self.draws)

    @cached_property
    def mean_weights(self) -> np.ndarray:
        """Each feature's weight in the distance, as the draws share it out, at its median size."""
        each = np.array([self.process.covariance.weights(self.x(k)) for k in self.thinned(100)])
        totals = each @ self.process.places.features.var(axis=0) + 1e-300
        return np.median(totals) * np.mean(each / totals[:, None], axis=0)

    @cached_property
    def p_wrong(self) -> np.ndarray:
        """The probability that each row's response is wrong."""
        kinds = self.library.kinds if self.library else self.draws.flat("kinds")[self.thinned(2000)]
        found = np.mean(kinds == self.family.wrong_kind, axis=0)[self.problem.samples]
        return found * (self.problem.rows.weight > 0)

    @property
    def measured(self) -> np.ndarray:
        """Whether each row's error is known: it has a say, and is neither censored nor wrong."""
        rows = self.problem.rows
        return (rows.weight > 0) & (rows.censored == 0) & (self.p_wrong <= 0.5)

    def x(self, places: Any) -> dict[str, np.ndarray]:
        """Return the parameters of some draws."""
        return self.process.values(self.draws.flat("u")[places])

    def thinned(self, count: int) -> np.ndarray:
        """Return the places of up to so many evenly spread draws, by their chains' weights."""
        length = self.draws.u.shape[1]
        count, held = (
            min(count, len(self.weights) * length),
            np.repeat(self.weights, length).cumsum(),
        )
        return np.searchsorted(held, (np.arange(count) + 0.5) / count * held[-1])

    def state(self, place: int) -> State:
        """Integrate the latent values out at one draw."""
        kinds = self.draws.flat("kinds")[place].astype(np.int64)
        return self.process.at(self.draws.flat("u")[place], kinds)

    def has_likelihood(self, saved: float) -> bool:
        """Tell whether the log-likelihood at the last draw is still the one that was saved."""
        return self._agrees(self.state(-1), saved)

    def _agrees(self, state: State, log_likelihood: float) -> bool:
        gap = abs(state.log_likelihood - log_likelihood)
        # On another machine, the sites may settle a round sooner or later.
        return bool(
            gap < (0.01 if self.process.exact.all() else 0.5 + 0.005 * len(self.process.rows))
        )

    @cached_property
    def central(self) -> State:
        """The state at the parameters' means, with each row of its likeliest kind."""
        places = self.thinned(2000)
        counts = [
            np.sum(self.draws.flat("kinds")[places] == k, 0) for k in range(self.family.kinds)
        ]
        with limited(None):
            return self.process.at(self.draws.flat("u")[places].mean(axis=0), np.argmax(counts, 0))

    def representative(self, count: int) -> np.ndarray:
        """Return the places of up to so many draws, whose fitted values stand for all draws'."""
        if (key := ("representative", count)) not in self.memo:
            among = self.thinned(max(_CANDIDATES, count))
            fitted = self.draws.flat("left_out")[among, 0].reshape(len(among), -1)
            self.memo[key] = among[support_points(fitted.astype(float), count)]
        return self.memo[key]

    def surfaces(self, method: str = "posterior", draws: int = 200) -> list[Surface]:
        """Return the surfaces that stand for so many draws, or that of the posterior's centre."""
        if method not in ("posterior", "plugin"):
            raise unknown("method", method, ["posterior", "plugin"])
        draws = whole("draws", draws, 1)
        if method == "plugin":
            return self.conditioned(1) if self.library else [Surface.of(self.central)]
        return self.conditioned(min(draws, max(_PREDICTING, draws // _STANDS_FOR)))

    def conditioned(self, count: int) -> list[Surface]:
        """Return the surfaces of up to so many representative draws."""
        if self.library:
            return self.library.surfaces[:count]
        places, known = self.representative(count), self.memo.setdefault("surfaces", {})
        if absent := [k for k in dict.fromkeys(places.tolist()) if k not in known]:
            with limited(None), progress("Conditioning on the training rows") as update:
                for done, place in enumerate(absent):
                    state, sampled = self.state(place), self.draws.flat("stats")[place, 1]
                    if not (self.process.exact.all() or self._agrees(state, sampled)):
                        warn(_UNSETTLED, FitWarning)
                    known[place] = Surface.of(state)
                    update(done / len(absent))
        return [known[place] for place in places.tolist()]
