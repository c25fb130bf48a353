"""Run a study's replications, on this machine or a cluster, so that it can be resumed."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pymc_fnw.exceptions import ConvergenceWarning, DataError, DataWarning, choose, silenced, warn
from pymc_fnw.results import description
from pymc_fnw.runtime.arguments import listed, whole
from pymc_fnw.runtime.files import replacing
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.tasks import as_finished
from pymc_fnw.runtime.threads import available_cores
from pymc_fnw.studies import irrelevant, mcmc, methods, simulation, tecator
from pymc_fnw.studies.paper import Records, Study
from pymc_fnw.studies.store import Store

STUDIES = {
    "simulation": simulation.STUDY,
    "mcmc": mcmc.STUDY,
    "irrelevant": irrelevant.STUDY,
    "tecator": tecator.STUDY,
    "methods": methods.STUDY,
}
NAMES = tuple(STUDIES)


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """The result of `run`.

    Attributes
    ----------
    name : str
    tables : dict of pandas.DataFrame
        The paper's tables. Beside a mean, ``_sd`` is the paper's bracketed standard deviation and
        ``_mcse`` the Monte Carlo error.
    records : pandas.DataFrame
        What each replication measured.
    failures : pandas.DataFrame
        The replications that raised, with their ``failure``. A resumed run tries them again.
    """

    name: str
    tables: dict[str, pd.DataFrame]
    records: pd.DataFrame
    failures: pd.DataFrame

    def figures(self) -> dict[str, Figure]:
        """Draw the study's figures."""
        return STUDIES[self.name].figures(self.records)

    def __repr__(self) -> str:
        parts = [
            f"{k}\n{t.to_string(float_format=description.number)}" for k, t in self.tables.items()
        ]
        if len(self.failures):
            parts.append(f"{len(self.failures)} failed replications\n{self.failures.to_string()}")
        return "\n\n".join(parts)


def run(
    name: str,
    folder: str | PathLike[str] | None = None,
    *,
    replications: int | None = None,
    sizes: Sequence[int] | None = None,
    executor: Any = None,
    random_seed: int = 0,
    progressbar: bool = True,
) -> StudyResult:
    """Run one of the paper's studies.

    Parameters
    ----------
    name : {"simulation", "mcmc", "irrelevant", "tecator", "methods"}
    folder : path-like, optional
        Where to write each finished replication, and at the end the tables and figures. Run again
        with the same folder and settings to resume.
    replications : int, optional
        By default 100; 20 for ``"irrelevant"`` and 1 for ``"tecator"``.
    sizes : sequence of int, optional
        The numbers of training rows; by default the paper's.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        By default a process for each core. Workers need no shared disk, and their number does not
        change the results. On Windows and macOS, call this under ``if __name__ == "__main__":``.
    random_seed : int
    progressbar : bool

    Returns
    -------
    StudyResult
    """
    study = choose("study", name, STUDIES)
    count = study.replications if replications is None else whole("replications", replications, 1)
    chosen = [whole("each size", n, 20) for n in (study.sizes if sizes is None else listed(sizes))]
    if not chosen:
        raise DataError("sizes is empty. Give one or more, or None for the paper's.")
    keys = [case | {"replication": k} for k in range(count) for case in study.cases(chosen)]
    seed = whole("random_seed", random_seed)
    store = Store(folder, {"study": name, "replications": count, "sizes": chosen, "seed": seed})
    found = [store.get(key) for key in keys]
    todo = [place for place, records in enumerate(found) if records is None]
    jobs, failed = [partial(_replicate, study, keys[place], seed) for place in todo], {}
    with ExitStack() as stack, progress(f"Study {name}", progressbar) as update:
        if executor is None and min(available_cores(), len(jobs)) > 1:
            executor = stack.enter_context(ProcessPoolExecutor(min(available_cores(), len(jobs))))
        for done, (k, result) in enumerate(as_finished(jobs, executor), 1):
            if isinstance(result, Exception):
                failed[todo[k]] = result
            else:
                found[todo[k]] = result
                store.put(keys[todo[k]], result)
            update(done / len(jobs))
    if len(failed) == len(keys):
        raise next(iter(failed.values()))
    records = pd.DataFrame(
        [key | row for key, rows in zip(keys, found, strict=True) for row in rows or []]
    )
    failures = pd.DataFrame([keys[k] | {"failure": repr(failed[k])} for k in sorted(failed)])
    if failed:
        warn(f"{len(failed)} of {len(keys)} replications failed; see failures.", DataWarning)
    result_of_all = StudyResult(name, study.tables(records), records, failures)
    if store.folder:
        _write(result_of_all, store.folder)
    return result_of_all


def _replicate(study: Study, key: dict[str, Any], seed: int) -> Records:
    # A replication's cases share its seed, so that methods are compared on the same data.
    own = int(np.random.SeedSequence([seed, key["replication"]]).generate_state(1)[0])
    with silenced(ConvergenceWarning), silenced(DataWarning):  # short chains and twins are meant
        return study.job(own, **key)


def _write(result: StudyResult, folder: Path) -> None:
    for name, table in (result.tables | {"failures": result.failures}).items():
        with replacing(folder / f"{name}.csv") as draft:
            table.to_csv(draft)
    for name, figure in result.figures().items():
        with replacing(folder / f"{name}.png") as draft:
            figure.savefig(draft, dpi=110)
