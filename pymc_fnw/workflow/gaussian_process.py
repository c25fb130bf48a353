"""The generative model: what a user builds, and how it is fitted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pymc_fnw.exceptions import ConvergenceWarning, DataError, DataWarning, silenced, unknown, warn
from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.priors.joint import Priors, checked_priors
from pymc_fnw.problem import Classes
from pymc_fnw.process.density import Process
from pymc_fnw.process.problem import ProcessChoices, ProcessProblem
from pymc_fnw.regressors import Regressor
from pymc_fnw.results.doubts import warn_of_fit, warn_of_model
from pymc_fnw.results.process import description
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.summaries import cure
from pymc_fnw.results.process.trace import prior_groups
from pymc_fnw.runtime.arguments import between, generator, whole
from pymc_fnw.runtime.compat import from_groups, pymc_messages
from pymc_fnw.runtime.progress import wants_progress
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.process.running import Plan
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.immutable import ImmutableModel, wrapped

if TYPE_CHECKING:  # a fit needs no PyMC, so only the methods that do import it
    import pymc as pm

_REPLACEABLE = "regressors", "family", "error", "priors", "resolution", "transform", "robust"


class GaussianProcess(ImmutableModel):
    """A Gaussian process with the paper's product kernel, and errors of unknown density.

    It is immutable. ``print(model.statement)`` writes it out, with its priors.

    Parameters
    ----------
    data : xarray.Dataset, pandas.DataFrame or dict of arrays
        As for `Model`.
    response : str or Classes
        The column to predict: numbers, classes, or a curve.
    regressors : sequence
        As for `Model`, and also `Group`. A `Curve` may have a list of semi-metrics. One that has
        none stated gets the usual ones, among which the posterior chooses.
    family : str, optional
        ``"gaussian"``, ``"poisson"``, ``"negativebinomial"``, ``"binomial"``, ``"beta"``,
        ``"cumulative"``, ``"lognormal"`` or ``"categorical"``. By default a number has errors of
        unknown density, an ordered Categorical is cumulative, and text gets discriminant scores,
        which choose among semi-metrics better than ``"categorical"`` does but have no evidence.
    trials, exposure : str, number or array_like, optional
        For binomial responses and for counts. If it varies, new rows need the same column.
    priors : Priors
        A stated ``bandwidth`` is for every ``delta`` and ``h``, and makes each category's ``lam``
        uniform, as in the paper. A stated ``error`` is for ``noise``, over the response's spread.
    groups : str or array_like, optional
        As for `Model`. Rows of a group that share their response are scans of one sample.
        Otherwise they share a part of their error. Either way, they are left out together.
    time : str, optional
        The column that orders the rows. The errors then have an autoregressive part.
    error : KernelError, optional
        Only its ``ar`` and ``ar_prior`` count, for an autoregression of a higher order than 1.
    transform : {"auto", "log", "sqrt", "logit"}, optional
        The scale on which the errors are added. ``"auto"`` learns one between the log and the
        response's own if no response is negative, and so keeps the intervals above zero.
    robust : bool
        Let a response be wrong, and mend broken curves. `Fit.outliers` gives each row's
        probability of being wrong. Of the named families, ``"categorical"`` has wrong values.
    resolution : "auto" or float
        A step that the response was rounded to, whose error is added to the noise.
    missing, censored, sample_weight
        As for `Model`.

    Examples
    --------
    >>> data = datasets.simulate(100, random_seed=1)
    >>> fit = GaussianProcess(data, "y", ["curve", Linear("eta")]).fit(random_seed=1)
    """

    density: Process

    def __init__(
        self,
        data: Any,
        response: str | Classes,
        regressors: Sequence[Regressor | str],
        *,
        family: str | None = None,
        trials: Any = None,
        exposure: Any = None,
        priors: Priors = Priors(),
        groups: Any = None,
        time: str | None = None,
        error: str | KernelError = "global",
        transform: str | None = "auto",
        robust: bool = True,
        resolution: float | str = "auto",
        missing: str = "raise",
        censored: Any = None,
        sample_weight: Any = None,
    ) -> None:
        choices = ProcessChoices(
            response,
            regressors,
            error=error,
            groups=groups,
            time=time,
            resolution=resolution,
            missing=missing,
            transform=transform,
            robust=robust,
            censored=censored,
            sample_weight=sample_weight,
            family=family,
            trials=trials,
            exposure=exposure,
        )
        priors = checked_priors(priors)
        with limited(None):
            problem = ProcessProblem(data, choices)
            super().__init__(Process(problem, priors))
        warn_of_model(problem)

    @property
    def regressors(self) -> tuple[Regressor, ...]:
        """The regressors, with bare names resolved, and each curve with its semi-metrics."""
        return self.density.regressors

    @property
    def family(self) -> str:
        """The family's name: ``"unknown"`` for the unknown density, and ``"curve"`` for a curve."""
        return self.density.family.name

    @property
    def statement(self) -> str:
        """The model in words, with every prior as it is used."""
        return description.statement(self.density)

    @cached_property
    def pymc_model(self) -> "pm.Model":
        """The whole model in PyMC. Plain ``pm.sample()`` works on it, and `step` is far quicker."""
        from pymc_fnw.posterior.process_graph import build_process_model

        return build_process_model(self.density)

    def step(self) -> Any:
        """Return the sampler of `fit` as a step method, for ``pm.sample`` on `pymc_model`."""
        from pymc_fnw.samplers.process.step import ProcessStep

        with self.pymc_model as model:
            return ProcessStep(model.value_vars, self.density)

    def replace(self, **changes: Any) -> "GaussianProcess":
        """Return a model of the same rows with other choices.

        Parameters
        ----------
        **changes
            Any of ``regressors`` (from this model's columns), ``family``, ``error``, ``priors``,
            ``resolution``, ``transform`` and ``robust``.
        """
        for name in set(changes) - set(_REPLACEABLE):
            raise unknown("choice to replace", name, _REPLACEABLE)
        problem, priors = self.density.problem, checked_priors(changes.pop("priors", self.priors))
        with silenced(DataWarning), limited(None):  # given once already
            if changes:
                problem = ProcessProblem(problem.table, replace(problem.choices(), **changes))
                problem.given_rows = self.density.problem.given_rows
            return wrapped(GaussianProcess, Process(problem, priors))

    def prior_predictive(self, draws: int = 200, random_seed: Any = None) -> Any:
        """Draw parameters from their priors, and responses for the training rows from those.

        Parameters
        ----------
        draws : int
        random_seed : int or numpy.random.Generator, optional

        Returns
        -------
        InferenceData or DataTree
            With the groups ``prior``, ``prior_predictive`` and ``observed_data``.
        """
        count, rng = whole("draws", draws, 1), generator(random_seed)
        return from_groups(prior_groups(self.density, count, rng))

    def fit(
        self,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        sampler: str = "auto",
        random_seed: Any = None,
        *,
        budget: float = 40,
        executor: Any = None,
        **kwargs: Any,
    ) -> Fit:
        """Sample the posterior. Ctrl-C keeps the draws made so far.

        Parameters
        ----------
        draws, tune : int, optional
            The kept and the warm-up draws of each chain. By default it samples until the fitted
            values and the main parameters have converged, or the budget is spent.
        chains : int
        sampler : {"auto", "nuts"}
            The second is ``pm.sample`` on `pymc_model`, which is slow.
        random_seed : int or numpy.random.Generator, optional
        budget : float
            Roughly the most core seconds to spend, reckoned from the problem's size so that a seed
            repeats. If the rows are too many for it, the parameters are sampled on 700 or more of
            them, and the printout says so. Predictions always use all rows.
        executor : concurrent.futures.Executor or dask.distributed.Client, optional
            Where the chains run. The draws are the same as without it.
        **kwargs
            ``cores`` and ``progressbar``, and for ``"nuts"`` any argument of ``pm.sample``.

        Returns
        -------
        Fit

        Warns
        -----
        ConvergenceWarning
            If an R-hat is above 1.01, or a bulk ESS below 400, or if it was interrupted.
        FitWarning
            If a response seems wrong, or if the regressors show no skill.
        """
        plan = Plan(draws, tune, whole("chains", chains, 1), between("budget", budget), executor)
        fit = fitted(self, plan, sampler, generator(random_seed), kwargs)
        warn_unless_converged(fit.record)
        warn_of_fit(fit.record, wants_progress(kwargs))
        return fit

    def _facts(self) -> tuple[dict[str, str], dict[str, str]]:
        return description.facts_of(self.density)


def fit_of(record: ProcessRecord) -> Fit:
    """Wrap a record that is sampled already."""
    return Fit(wrapped(GaussianProcess, record.process.of_all()), record)


def fitted(
    model: GaussianProcess, plan: Plan, sampler: str, rng: Any, options: dict[str, Any]
) -> Fit:
    """Check the settings and sample. The only warning is that of an interrupt."""
    for name, least in ("draws", 1), ("tune", 0), ("chains", 1):
        if getattr(plan, name) is not None:
            whole(name, getattr(plan, name), least)
    if sampler not in ("auto", "nuts"):
        raise unknown("sampler of a GaussianProcess", sampler, ["auto", "nuts"])
    if sampler == "nuts":
        return _by_nuts(model, plan, rng, options)
    for name in options.keys() - {"cores", "progressbar", "quiet"}:
        raise unknown('argument for sampler="auto":', name, ["cores", "progressbar"])
    cores = options.get("cores")
    with limited(None if cores is None else whole("cores", cores, 1)):
        record = ProcessRecord.sampled(
            model.density, replace(plan, show=wants_progress(options)), rng
        )
    if "interrupted" in record.notes:
        kept = f"{record.draws.u.shape[1]} draws of each chain"
        warn(f"Interrupted. The fit keeps {kept}: {record.mixing.describe()}.", ConvergenceWarning)
    return Fit(model, record)


def warn_unless_converged(record: ProcessRecord) -> None:
    """Warn of chains that have not converged. An interrupted run has said so already."""
    if not record.mixing.converged and "interrupted" not in record.notes:
        found = f"The fit has not converged: {record.mixing.describe()}. {cure(record)}"
        warn(found, ConvergenceWarning)


def _by_nuts(model: GaussianProcess, plan: Plan, rng: Any, options: dict[str, Any]) -> Fit:
    import pymc as pm

    if plan.executor is not None:
        raise DataError('executor= needs sampler="auto". Leave one of them out.')
    given = {"draws": plan.draws, "tune": plan.tune, "chains": plan.chains}
    settings = {"target_accept": 0.9} | {k: x for k, x in given.items() if x is not None} | options
    with limited(None), pymc_messages(wants_progress(options)):
        idata = pm.sample(model=model.pymc_model, random_seed=int(rng.integers(2**31)), **settings)
    return Fit(model, idata)
