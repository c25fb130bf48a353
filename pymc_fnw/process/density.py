"""The posterior of a Gaussian process's parameters, with the latent values integrated out.

Given each row's kind, that integral is exact for normal errors. For censored rows and for the other
families it is found by expectation propagation, which gives each row a normal site.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pymc_fnw.families import Latent
from pymc_fnw.families.base import SILENT
from pymc_fnw.families.normal import LOG_ROOT_2PI
from pymc_fnw.likelihood.errors.autoregression import predictors
from pymc_fnw.priors.joint import Marginal, Priors
from pymc_fnw.priors.parameters import Parameter, Space, Values
from pymc_fnw.priors.whitening import Whitening
from pymc_fnw.process.conditioning import Agreeing, Conditioned
from pymc_fnw.process.covariance import Covariance, Gram
from pymc_fnw.process.problem import ProcessProblem, with_semimetrics
from pymc_fnw.regressors import Regressor

# Sites are moved all at once, and so only part of the way. They have settled when the next move
# would shift all rows' posteriors together by this share of one deviation.
DAMPING, _SETTLED, _MOST_ROUNDS = 0.75, 0.15, 60


class Process:
    """A problem and its priors. The parameters are the covariance's, the family's and its law's."""

    def __init__(self, problem: ProcessProblem, priors: Priors) -> None:
        self.problem, self.priors, self.family = problem, priors, problem.family
        self.covariance = Covariance(problem, priors)
        smooth = [*self.covariance.parameters, *self.family.parameters]
        self.space, self.moving = Space([*smooth, *self.family.law]), len(smooth)
        self.whitening = Whitening([self._marginal(p) for p in self.space.parameters])
        self._take(np.arange(len(problem.heads)))

    def of_some(self, samples: np.ndarray) -> "Process":
        """Return the process whose likelihood is that of some samples alone, given in order."""
        found = copy(self)
        found._take(samples)  # noqa: SLF001
        return found

    def coarse(self) -> "Process":
        """Return the same with its features in single precision, which may do to steer by."""
        found = copy(self)
        found.places = self.places._replace(features=self.places.features.astype(np.float32))
        return found

    def of_all(self) -> "Process":
        """Undo `of_some`."""
        return self.of_some(np.arange(len(self.problem.heads)))

    @property
    def regressors(self) -> tuple[Regressor, ...]:
        """The regressors, where each curve lists the semi-metrics that it was given."""
        views = [(b.owner, b.view.semimetric) for b in self.covariance.metric.blocks if b.view]
        return tuple(
            with_semimetrics(r, [semimetric for owner, semimetric in views if owner == r.name])
            for r in self.problem.regressors
        )

    def derived(self, x: dict[str, Any], math: Any = np) -> dict[str, Any]:
        """Return what is reported besides the parameters, in the data's units."""
        found = self.family.derived(x, self.covariance.error_variance(x), math)
        if order := self.problem.serial:
            found["rho"] = math.stack(predictors([x["pacf"][..., k] for k in range(order)])[-1], -1)
        return found

    def _take(self, samples: np.ndarray) -> None:
        problem = self.problem
        others = problem.scans[len(problem.heads) :]
        others = others[np.isin(problem.samples[others], samples)]
        self.samples, self.rows = samples, problem.observed.take(samples)
        self.scans = np.concatenate([problem.heads[samples], others])
        training = self.covariance.training  # which is large, so it is copied only if need be
        is_whole = np.array_equal(self.scans, np.arange(len(training.ticks)))
        self.places = training if is_whole else training.take(self.scans)
        self.heads = np.searchsorted(samples, problem.samples[others])
        owners = np.append(np.arange(len(samples)), self.heads)
        self.repeats, self.once = np.bincount(owners)[owners], len(samples) / len(owners)
        self.silent = self.rows.weight == 0
        self.exact = self.family.exact(self.rows) | self.silent
        groups = problem.groups[problem.heads[samples]]
        each = np.split(np.argsort(groups, kind="stable"), np.bincount(groups).cumsum())
        self.together = [rows for rows in each if len(rows) > 1]

    def values(self, u: np.ndarray) -> Values:
        """Name the parameters at (..., parameters) normal numbers."""
        return self.space.split(self.whitening.values(u))

    def sites(self, x: Values, kinds: np.ndarray, cavity: Latent) -> tuple[np.ndarray, Latent]:
        """Return the rows' log-likelihoods and sites, from cavities that lack the offsets."""
        offsets = self.offsets(x)
        log_z, sites = self.family.sites(
            x, self.rows, kinds, Latent(cavity[0] + offsets, cavity[1])
        )
        if self.silent.any():
            log_z, sites = np.where(self.silent, 0, log_z), sites
            sites = Latent(
                np.where(self.silent, 0, sites[0]), np.where(self.silent, SILENT, sites[1])
            )
        return log_z, Latent(sites.mean - offsets, sites.variance)

    def offsets(self, x: Values) -> Any:
        """Return the samples' prior means."""
        found = self.covariance.offsets(x, self.places)
        return found[: len(self.rows)] if np.ndim(found) else found

    def at(self, u: np.ndarray, kinds: np.ndarray, near: "State | None" = None) -> "State":
        """Integrate the latent values out, starting from the sites of a state nearby."""
        with np.errstate(all="ignore"):
            flat = self.whitening.values(u)
            x, count = self.space.split(flat), len(self.covariance.parameters)
            if near and near.process is self and np.array_equal(near.u[:count], u[:count]):
                gram, prior = near.gram, near.prior
            else:
                gram = Gram(self.covariance, x, self.places, self.repeats)
                prior = Agreeing(gram.matrix, self.heads)
            found, total = self._settled(x, kinds, prior, near)
            total += self.log_agreeing(x, prior.log_root)
            return State(self, u, kinds, flat, gram, prior, found, total)

    def log_agreeing(self, x: dict[str, Any], log_root: Any, math: Any = np) -> Any:
        """Return the log chance that the mean is alike at each sample's scans, to within the noise.

        It is the gaps' density at 0, over the most that this could be. The density alone would grow
        without bound as the noise fell, since the scans share one response. It is tempered,
        so that a sample counts `once` however many scans it has.
        """
        if not len(self.heads):
            return 0.0
        most = len(self.heads) * math.log(x["scan_noise"]) + np.log(self.repeats).sum() / 2
        return self.once * (most - log_root)

    def _settled(
        self, x: Values, kinds: np.ndarray, prior: Agreeing, near: "State | None"
    ) -> tuple[Conditioned, float]:
        shape = self.family.columns, len(self.rows)
        # A narrower start could lie in a likelihood's straight tail, whose site pulls without end.
        widths = np.ones(shape) * (1 if self.exact.all() else prior.matrix.diagonal())
        cavity = Latent(np.zeros(shape), widths) if near is None else near.found.cavity
        log_z, sites = self.sites(x, kinds, cavity)
        if self.exact.all():  # then any cavity gives the same sites, and cancels in the total
            found = Conditioned(prior.matrix, sites)
            return found, found.log_density + float(np.sum(log_z - log_normal(sites, cavity)))
        if near is not None:
            sites = blended(
                near.found.sites, sites, np.where(kinds == near.kinds, DAMPING, 1), self.exact
            )
        share, before = DAMPING, np.inf
        for _ in range(_MOST_ROUNDS):
            found = Conditioned(prior.matrix, sites)
            log_z, wanted = self.sites(x, kinds, found.cavity)
            if not (now := _distance(found.cavity, sites, wanted)) > _SETTLED:
                break
            share, before = min(1.0, 1.15 * share) if now < before else share / 2, now
            sites = blended(sites, wanted, share, self.exact)
        return found, found.log_density + float(
            np.sum(log_z - log_normal(found.sites, found.cavity))
        )

    def _marginal(self, parameter: Parameter) -> Marginal:
        """Default priors are in units of a parameter's scale, and a term's own in the data's."""
        priors, name = self.priors, parameter.name
        if name == "noise" and priors.error is not priors.bandwidth:
            return Marginal(
                parameter, priors.error, parameter.scale if priors.scale == "data" else 1
            )
        prior = priors.distribution(parameter)
        if name in ("delta", "h"):
            is_raw = priors.scale == "raw"
        else:
            stated = [t.name for t in self.covariance.groups if t.prior is not None]
            is_raw = name == "stated_beta" or (name == "sigma_group" and parameter.label in stated)
        return Marginal(parameter, prior, 1.0 if is_raw else parameter.scale)


@dataclass(frozen=True, eq=False)
class State:
    """The parameters and the rows' kinds, with the latent values' posterior given those."""

    process: Process
    u: np.ndarray
    kinds: np.ndarray
    flat: np.ndarray
    gram: Gram
    prior: Agreeing
    found: Conditioned
    log_likelihood: float

    @cached_property
    def x(self) -> Values:
        """The parameters by name."""
        return self.process.space.split(self.flat)

    @property
    def cavity(self) -> Latent:
        """Each sample's latent value given all the others."""
        return self._with_offsets(self.found.cavity)

    @property
    def left_out(self) -> Latent:
        """Each sample's latent value given the other groups."""
        return self._with_offsets(self.found.left_out(self.process.together))

    @cached_property
    def log_joint(self) -> float:
        """The log density of the responses, the kinds and u."""
        shares = self.process.family.log_shares(self.x)[self.kinds]
        prior = -self.u @ self.u / 2 - len(self.u) * LOG_ROOT_2PI
        total = float(self.log_likelihood + shares.sum() + prior)
        return total if total < np.inf else -np.inf

    @cached_property
    def gradient(self) -> np.ndarray:
        """That of the log-likelihood, by the numbers of the parameters outside the law."""
        process, prior = self.process, self.prior
        with np.errstate(all="ignore"):
            by_matrix = prior.to_scans(prior.to_scans(self.found.by_prior()).T)
            if len(process.heads):
                by_matrix -= process.once * prior.gaps.T @ prior.gaps / 2
            by_offset = self.found.weights[0] @ self._stated
            parts = [self.gram.pullback(by_matrix), by_offset, self._scores.sum(axis=1)]
            found = np.concatenate(parts)
            if len(process.heads):
                found[process.space.places["scan_noise"]] += (
                    process.once * len(process.heads) / self.x["scan_noise"]
                )
            return found * self._slopes[: process.moving]

    def given(self, effects: np.ndarray) -> tuple[Conditioned, np.ndarray]:
        """Condition on the (columns, effects) leading effects too, and return what they add."""
        process, count, sites = self.process, effects.shape[1], self.found.sites
        design = self.prior.to_samples(process.covariance.effect_columns(process.places)[:, :count])
        variances = process.covariance.effect_variances(self.x)[:count]
        shift = effects * (variances > 0) @ design.T
        rest = self.prior.matrix - design * variances @ design.T
        return Conditioned(
            rest, Latent(sites.mean - shift, sites.variance)
        ), shift + process.offsets(self.x)

    def information(self) -> np.ndarray:
        """Return the average of the observed and the expected information, which is never negative.

        It needs no more than a few gradients do (Gilmour, Thompson and Cullis, 1995).
        """
        process, found = self.process, self.found
        here = process.sites(self.x, self.kinds, found.cavity)[1]
        nudged = process.family.nudged(self.x)
        moved = [(process.sites(x, self.kinds, found.cavity)[1], step) for x, step in nudged]
        total = np.zeros((process.moving, process.moving))
        for k, (weights, root) in enumerate(zip(found.weights, found.roots, strict=True)):
            own = self.prior.to_samples(self.gram.directions(self.prior.to_scans(weights)))
            changes = [
                (weights * (new[1][k] - here[1][k]) - np.sqrt(2) * (new[0][k] - here[0][k])) / step
                for new, step in moved
            ]
            whitened = root.T @ np.column_stack([own, np.sqrt(2) * self._stated, *changes])
            total += whitened.T @ whitened / 2
        # A site does not hold all that its row says of the family's own parameters.
        rest, count = self._scores[:, ~process.exact], process.moving - len(nudged)
        total[count:, count:] += rest @ rest.T
        slopes = self._slopes[: process.moving]
        return total * np.outer(slopes, slopes)

    @property
    def _stated(self) -> np.ndarray:
        process = self.process
        return process.places.linear[: len(process.rows), process.covariance.stated]

    @cached_property
    def _scores(self) -> np.ndarray:
        process = self.process
        found = process.family.scores(self.x, process.rows, self.kinds, self.cavity)
        return np.where(process.silent, 0, found)

    @cached_property
    def _slopes(self) -> np.ndarray:
        return self.process.whitening.slopes(self.u, self.flat)

    def _with_offsets(self, latent: Latent) -> Latent:
        return Latent(latent.mean + self.process.offsets(self.x), latent.variance)


def log_normal(sites: Latent, cavity: Latent) -> np.ndarray:
    """Return each row's log density of its sites, given its cavities."""
    variance = sites.variance + cavity.variance
    terms = np.log(variance) + (sites.mean - cavity.mean) ** 2 / variance
    return -np.sum(terms / 2 + LOG_ROOT_2PI, axis=-2)


def blended(old: Latent, new: Latent, share: Any, exact: np.ndarray) -> Latent:
    """Move sites a share of the way to new ones, and those that are exact all the way."""
    share = np.where(exact, 1, share)
    kept, taken = (1 - share) / old.variance, share / new.variance
    return Latent((kept * old.mean + taken * new.mean) / (kept + taken), 1 / (kept + taken))


def _distance(cavity: Latent, old: Latent, new: Latent) -> float:
    """Return how far new sites would move the rows' posteriors, as the root of a sum of squares."""
    precisions = [1 / cavity.variance + 1 / sites.variance for sites in (old, new)]
    first, second = (
        (sites.mean - cavity.mean) / sites.variance / precision
        for sites, precision in zip((old, new), precisions, strict=True)
    )
    squares = (first - second) ** 2 * precisions[0] + np.log(precisions[0] / precisions[1]) ** 2 / 2
    return float(np.sqrt(squares.sum()))
