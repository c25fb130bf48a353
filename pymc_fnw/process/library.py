"""Conditioning on more rows than an exact inverse can take, through some of them as a support.

What the support leaves of a row's variance counts as independent noise: the fully independent
training conditional (Quiñonero-Candela and Rasmussen, 2005).
"""

import numpy as np
import scipy

from pymc_fnw.families import Latent
from pymc_fnw.process.conditioning import Conditioned
from pymc_fnw.process.covariance import Cross
from pymc_fnw.process.density import DAMPING, Process, blended
from pymc_fnw.process.surface import Surface
from pymc_fnw.runtime.decomposition import inverse_root, times_upper
from pymc_fnw.runtime.progress import pulse

SUPPORT = 2000  # rows; the time grows with their square
_ROUNDS, _MORE_ROUNDS = 3, 6  # of sites and kinds; the second if the sites are not exact
_RUN = 2000  # rows at a time
_JITTER = 1e-9


class LowRank(Conditioned):
    """Sites of latent values that are (rows, rank) features times standard normal numbers."""

    def __init__(self, features: np.ndarray, rest: np.ndarray, sites: Latent) -> None:
        self.sites, self._features, self._noise = sites, features, sites.variance + rest
        self.roots, self.means, leverages = [], [], []
        for mean, noise in zip(sites.mean, self._noise, strict=True):
            if not self.roots or not np.array_equal(noise, self._noise[len(self.roots) - 1]):
                root, leverage = _root_and_leverages(features, noise)
            self.roots.append(root)
            self.means.append(root @ (mean / noise @ features @ root))
            leverages.append(leverage)
        self.weights = (sites.mean - np.array(self.means) @ features.T) / self._noise
        self.precisions = np.maximum(1 - np.array(leverages), 1e-12) / self._noise

    def block(self, column: int, rows: np.ndarray) -> np.ndarray:
        """Return the inverse's part for some rows."""
        noise = self._noise[column, rows]
        part = self._features[rows] @ self.roots[column] / noise[:, None]
        return np.diag(1 / noise) - part @ part.T


def conditioned_on_all(
    process: Process, u: np.ndarray, kinds: np.ndarray, rng: np.random.Generator
) -> tuple[Surface, Latent, np.ndarray]:
    """Return the surface at one draw, each sample's left-out latent value, and its kind."""
    whole, x, family = process.of_all(), process.values(u), process.family
    covariance, places, count = whole.covariance, whole.places, len(whole.rows)
    # Each level of a random intercept needs a row in the support, and the others come at random.
    firsts = [np.unique(levels, return_index=True)[1] for levels in places.levels.T[:-1]]
    order = np.concatenate([*firsts, rng.permutation(count)])
    chosen = np.sort(order[np.sort(np.unique(order, return_index=True)[1])][:SUPPORT])
    support = places.take(chosen)
    cross = Cross(covariance, x, support)
    own = cross(support)[0]
    root = inverse_root(own + _JITTER * np.diag(own.diagonal()))
    features, rest = np.empty((len(places.ticks), len(chosen))), np.empty(len(places.ticks))
    for run in _runs(len(rest)):
        shared, rest[run] = cross(places.take(run))
        features[run] = times_upper(shared, root)
        pulse()
    rest = np.maximum(rest - np.einsum("ij,ij->i", features, features), 0)
    if len(whole.heads):  # a sample is the mean of its scans
        owners = np.append(np.arange(count), whole.heads)
        sizes = np.bincount(owners)
        means = scipy.sparse.csr_array((1 / sizes[owners], (owners, np.arange(len(owners)))))
        rest += (whole.repeats - 1) * x["scan_noise"] ** 2
        features, rest = means @ features, means @ rest / sizes
    # The sampled rows' own surface is the start, from which few rounds are needed.
    first = Surface.of(process.at(u, kinds.astype(np.int64)))
    each = [first.latent(places.take(run), True) for run in _runs(len(places.ticks))]
    mean, variance = np.concatenate(each, axis=-1)[..., :count]
    cavity, sites = Latent(mean - whole.offsets(x), variance), None
    for _ in range(_ROUNDS if whole.exact.all() else _MORE_ROUNDS):
        terms = family.by_kind(x, whole.rows, Latent(cavity[0] + whole.offsets(x), cavity[1]))
        kinds = np.argmax(terms + rng.gumbel(size=terms.shape), axis=0)
        wanted = whole.sites(x, kinds, cavity)[1]
        sites = wanted if sites is None else blended(sites, wanted, DAMPING, whole.exact)
        found = LowRank(features, rest, sites)
        cavity = found.cavity
        pulse()
    taken = [root @ _root_of_rest(own) for own in found.roots]
    surface = Surface(
        covariance, x, support, np.array(found.means) @ root.T, taken, whole.scans[chosen]
    )
    mean, variance = found.left_out(whole.together)
    return surface, Latent(mean + whole.offsets(x), variance), kinds


def _runs(rows: int) -> list[slice]:
    return [slice(start, start + _RUN) for start in range(0, rows, _RUN)]


def _root_and_leverages(features: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a root of the posterior's covariance, and each row's part in its own fitted value."""
    precision, leverages = np.eye(features.shape[1]), np.empty(len(noise))
    for run in _runs(len(noise)):
        scaled = features[run] / np.sqrt(noise[run, None])
        precision += scaled.T @ scaled
    root = inverse_root(precision)
    for run in _runs(len(noise)):
        turned = times_upper(features[run].copy(), root)
        leverages[run] = np.einsum("ij,ij->i", turned, turned) / noise[run]
    return root, leverages


def _root_of_rest(root: np.ndarray) -> np.ndarray:
    """Return a root of the identity less the posterior's covariance."""
    rest = np.eye(len(root)) * (1 + _JITTER) - root @ root.T
    return scipy.linalg.cholesky(rest, lower=True, overwrite_a=True, check_finite=False)
