"""Run a benchmark's jobs one to a core, and keep each result as it comes."""

import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from pymc_fnw.runtime.tasks import as_finished


def run_resumably(jobs, fields, out):
    """`jobs` maps a tuple of the fields' values to a function that returns a dict."""
    path = Path(out)
    path.touch()

    def results():
        return list(map(json.loads, path.read_text().splitlines()))

    done = {tuple(result[field] for field in fields) for result in results()}
    keys = [key for key in jobs if key not in done]
    with ProcessPoolExecutor() as pool:
        for place, result in as_finished([jobs[key] for key in keys], pool):
            if isinstance(result, Exception):
                pool.shutdown(cancel_futures=True)
                raise result
            with path.open("a") as file:
                print(json.dumps(dict(zip(fields, keys[place], strict=True)) | result), file=file)
    return pd.DataFrame(results())
