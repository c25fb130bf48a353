"""`select` without each of its parts that is no term of the model, on some of the real tasks.

    python tests/benchmarks/ablation.py DATA_FOLDER RESULTS.jsonl [SPLIT ...]

The row "another seed" shows how much of any difference is chance.
"""

import sys
from contextlib import ExitStack
from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np
from accuracy import every_task, geometric_mean, run_select
from resuming import run_resumably

from pymc_fnw.results.process.record import ProcessRecord

TASKS = [
    *("battery_life", "beer_extract", "corn_oil", "fishoil_iodine", "mash_glucose", "gasoline"),
    *("aemet", "Tecator", "coal_ash", "cookie_fat", "covid3month", "dough_water", "raman_pufa"),
    *("sugarcane_sugar", "mary_peak"),
]
WITHOUT = {
    "nothing": {},
    "another seed": {},
    "stacking the chains": {"samplers.process.running.DISAGREE": np.inf},
    "scattered starts": {"samplers.process.chain._SCATTER": 0.0},
    "the climb's distrust of wrong values": {"samplers.process.chain._WARY": 0.0},
    "single precision": {"samplers.process.chain._STEERS": 0.0},
    "support points": {
        "results.process.record.ProcessRecord.representative": ProcessRecord.thinned
    },
}


def run(part, task, train, test):
    with ExitStack() as stack:
        for name, value in WITHOUT[part].items():
            stack.enter_context(patch(f"pymc_fnw.{name}", value))
        found = run_select(task, train, test, random_seed=int(part == "another seed"), cores=1)
    return {name: found[name] for name in ("select", "95%", "core s", "predictions")}


def main(folder, out, *splits):
    tasks = every_task(folder)
    jobs = {
        (part, name, k): partial(run, part, tasks[name], *tasks[name].splits[k])
        for k, name, part in product(map(int, splits or [2]), TASKS, WITHOUT)
    }
    results = run_resumably(jobs, ["part", "task", "split"], out).set_index(["task", "split"])
    whole = results[results.part == "nothing"]
    for part in WITHOUT:
        own = results[results.part == part].reindex(whole.index)
        pairs = zip(own.predictions, whole.predictions, strict=True)
        moves = [np.sqrt(np.mean(np.subtract(*pair) ** 2)) for pair in pairs] / whole["select"]
        ratios = own["select"] / whole["select"]
        print(
            f"{part} | RMSE {geometric_mean(ratios)}, at worst {ratios.max():.2f}",
            f"covers {own['95%'].mean():.1%}",
            f"time {own['core s'].sum() / whole['core s'].sum():.2f}",
            f"moves by {moves.median():.2f} RMSE, and under 0.2 on {(moves < 0.2).mean():.0%}",
            sep=" | ",
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
