"""The model: what a user builds first."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pymc_fnw.exceptions import ConvergenceWarning, DataWarning, silenced, unknown, warn
from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.priors.joint import Priors, checked_priors
from pymc_fnw.problem import Choices, Classes, problem_of
from pymc_fnw.problem.weighing import replaced, weighed
from pymc_fnw.regressors import Regressor
from pymc_fnw.results.doubts import warn_of_fit, warn_of_model
from pymc_fnw.results.paper import description
from pymc_fnw.runtime.arguments import generator, whole
from pymc_fnw.runtime.compat import from_groups
from pymc_fnw.runtime.progress import wants_progress
from pymc_fnw.samplers.running.groups import prior_groups
from pymc_fnw.workflow.cross_validation import CrossValidation
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.immutable import ImmutableModel, wrapped

if TYPE_CHECKING:  # a saved fit predicts without PyMC, so only the methods that need it import it
    import pymc as pm


class Model(ImmutableModel):
    """A kernel regression with an unknown error density. It is immutable.

    Parameters
    ----------
    data : xarray.Dataset, pandas.DataFrame or dict of arrays
        The training rows. A 2-D array is a curve. In a DataFrame, curves are found in the column
        labels, and a single one is named ``"curve"``.
    response : str or Classes
        The column to predict. Text and categories are classes, and so is a column of numbers that
        you give as ``Classes(name)``. The likelihood is then the leave-one-out probability of each
        row's class, and `error`, `resolution`, `transform` and `censored` do not apply.
    regressors : sequence
        Names, or `Curve`, `Continuous`, `Unordered`, `Ordered` and `Linear`. A bare name is a curve
        if it is 2-D, continuous if numeric, and discrete if boolean, text or Categorical.
    estimator : {"nw", "local_linear", "knn", "kernel_ridge"} or Estimator
    error : {"global", "localised"} or KernelError
    priors : Priors
    groups : str or array_like, optional
        A column or array whose rows are left out together. ``"duplicates"`` joins equal rows, and
        ``"replicates"`` also those that look like repeated measurements of one sample.
    time : str, optional
        The column that orders the rows, for autoregressive errors. By default their position.
    resolution : "auto" or float
        The step that the response was rounded to; ``b`` stays above half of it. 0 for none.
    missing : {"raise", "drop"}
        What to do with rows that lack the response, a scalar or a whole curve.
    transform : {"log", "sqrt", "logit"}, optional
        Model a positive or bounded response on this scale. Predictions, intervals, scores and the
        evidence are still on the response's own.
    robust : bool
        Let the errors' law weigh the rows, so that wrong responses and broken curves do no harm,
        and heavy tails, skew and varying noise are allowed for. The weights are learnt by kernel
        ridge as the model is made, and are then held fixed. `Fit.outliers` shows them. Of classes,
        a label that is surely wrong loses its say.
    censored : str or array_like, optional
        A column or array with -1 where the truth is below the response, 1 where it is above, and
        else 0. By default the column ``NAME_censored`` that `read_table` makes, if there is one.
        False takes every response as it stands.
    sample_weight : str or array_like, optional
        A column or array with each response's relative precision: one over its noise's variance.
        0 gives a row no say. A new row's interval is for a response of its own weight if it has
        that column, and otherwise for one of the training rows' geometric mean weight. For classes,
        it is each row's weight in the kernel and in the likelihood.

    Examples
    --------
    >>> data = datasets.simulate(100, random_seed=1)
    >>> fit = Model(data, "y", ["curve", "eta", "gamma"]).fit(random_seed=1)
    """

    density: Posterior

    def __init__(
        self,
        data: Any,
        response: str | Classes,
        regressors: Sequence[Regressor | str],
        *,
        estimator: str | Estimator = "nw",
        error: str | KernelError = "global",
        priors: Priors = Priors(),
        groups: Any = None,
        time: str | None = None,
        resolution: float | str = "auto",
        missing: str = "raise",
        transform: str | None = None,
        robust: bool = False,
        censored: Any = None,
        sample_weight: Any = None,
    ) -> None:
        choices = Choices(
            response,
            regressors,
            estimator,
            error,
            groups,
            time,
            resolution,
            missing,
            transform,
            robust,
            censored,
            sample_weight,
        )
        priors = checked_priors(priors)
        super().__init__(Posterior(weighed(problem_of(data, choices)), priors))
        warn_of_model(self.density.problem)

    @property
    def regressors(self) -> tuple[Regressor, ...]:
        """The regressors, with bare names resolved to their kinds."""
        return self.density.problem.regressors

    @property
    def estimator(self) -> Estimator:
        """The regression estimator."""
        return self.density.problem.estimator

    @property
    def error(self) -> KernelError:
        """The error model."""
        return self.density.problem.error

    @property
    def resolution(self) -> float:
        """The response's rounding step, as given or detected; 0 for none."""
        return self.density.problem.resolution

    @cached_property
    def pymc_model(self) -> "pm.Model":
        """The PyMC model: the priors and one Potential. Plain ``pm.sample()`` works on it."""
        from pymc_fnw.posterior.graph import build_model

        return build_model(self.density)

    def replace(self, **changes: Any) -> "Model":
        """Return a model of the same rows with other choices.

        Parameters
        ----------
        **changes
            Any of ``regressors`` (from this model's columns), ``estimator``, ``error``, ``priors``,
            ``resolution``, ``transform`` and ``robust``.
        """
        allowed = [
            "regressors",
            "estimator",
            "error",
            "priors",
            "resolution",
            "transform",
            "robust",
        ]
        for name in set(changes) - set(allowed):
            raise unknown("choice to replace", name, allowed)
        problem, priors = self.density.problem, checked_priors(changes.pop("priors", self.priors))
        with silenced(DataWarning):  # given once already
            problem = replaced(problem, **changes)
        return model_of(Posterior(problem, priors))

    def log_likelihood(self, bandwidths: Mapping[str, float], **parameters: Any) -> np.ndarray:
        """Return the n terms of the leave-one-out log-likelihood.

        Parameters
        ----------
        bandwidths : mapping
            From each kernel regressor's name to its delta, h or lam, in the data's units.
        **parameters
            The others, by their names in the posterior: ``b=0.4, tau=0.5``. A vector such as
            ``beta`` or ``rho`` is a sequence, or a mapping from its labels.
        """
        likelihood = self.density.problem.likelihood
        return likelihood.terms(np.array([likelihood.arrange(bandwidths, parameters)]))[0]

    def prior_predictive(self, draws: int = 200, random_seed: Any = None) -> Any:
        """Show what the priors imply, before sampling.

        This likelihood generates no data by itself: it predicts each response from the others. So
        the check draws parameters from their priors, and predicts each row left out at those. The
        priors are reasonable if some of them predict about as well as you would hope to.

        Parameters
        ----------
        draws : int
        random_seed : int or numpy.random.Generator, optional

        Returns
        -------
        InferenceData or DataTree
            With the groups ``prior``, ``prior_predictive`` and ``observed_data``. The first also
            holds ``loo_r2``, the leave-one-out R² of each draw.
        """
        return from_groups(
            prior_groups(self.density, whole("draws", draws, 1), generator(random_seed))
        )

    def cross_validate(
        self, *, starts: int = 8, random_seed: Any = 0, progressbar: bool = True
    ) -> CrossValidation:
        """Choose the bandwidths by least-squares leave-one-out cross-validation.

        Parameters
        ----------
        starts : int
            How many scattered points to descend from.
        random_seed : int or numpy.random.Generator
            For the scatter.
        progressbar : bool

        Returns
        -------
        CrossValidation
        """
        return CrossValidation(self.density, whole("starts", starts, 1), random_seed, progressbar)

    def fit(
        self,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        sampler: str = "auto",
        random_seed: Any = None,
        *,
        budget: float = 300,
        executor: Any = None,
        **kwargs: Any,
    ) -> Fit:
        """Sample the posterior. Ctrl-C keeps the draws made so far.

        Parameters
        ----------
        draws, tune : int, optional
            The kept and the warm-up draws of each chain. Each sampler has its defaults; that of
            ``"auto"`` is 1,000 kept draws, or fewer where they are dear, and more if the chains
            need them.
        chains : int
        sampler : {"auto", "adaptive", "metropolis", "slice", "nuts", "smc"}
            ``"auto"`` finds and weighs the modes first, and needs no tuning. ``"adaptive"`` is the
            paper's. The others are PyMC's.
        random_seed : int or numpy.random.Generator, optional
        budget : float
            Roughly the most core-seconds that one run of ``"auto"`` spends on the jumps of 4,000
            draws. It is reckoned from the problem's size, so that a seed repeats.
        executor : concurrent.futures.Executor or dask.distributed.Client, optional
            Where ``"auto"`` evaluates its batches of proposals, for one large fit. The draws are
            the same as without it.
        **kwargs
            For ``pm.sample`` or ``pm.sample_smc``, such as ``cores`` and ``progressbar``.

        Returns
        -------
        Fit

        Warns
        -----
        ConvergenceWarning
            If any R-hat is above 1.01, or any bulk ESS below 400, or if it was interrupted.
        FitWarning
            If it predicts no better than the mean, or clearly worse than a simple rival, or if a
            ``beta`` cannot be read as an effect.
        """
        from pymc_fnw.samplers.trace import sample_trace

        groups = sample_trace(
            self.density,
            sampler,
            draws,
            tune,
            chains,
            random_seed,
            budget,
            executor,
            kwargs,
        )
        fit = Fit(self, groups)
        if "interrupted" in groups["posterior"].attrs:
            sizes = groups["posterior"].sizes
            kept = f"{sizes['draw']} draws of {sizes['chain']} of the {chains} chains"
            warn(
                f"Interrupted. The fit keeps {kept}: {fit.record.best.mixing.describe()}.",
                ConvergenceWarning,
            )
        elif not fit.converged:
            cure = "Ask for more draws" + ("" if sampler == "auto" else ', or use sampler="auto"')
            message = f"The fit has not converged: {fit.record.best.mixing.describe()}. {cure}."
            warn(message, ConvergenceWarning)
        warn_of_fit(fit.record, wants_progress(kwargs))
        return fit

    def _facts(self) -> tuple[dict[str, str], dict[str, str]]:
        return description.facts_of(self.density)


def model_of(density: Posterior) -> Model:
    """Wrap a posterior that is built already."""
    return wrapped(Model, density)
