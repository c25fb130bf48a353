"""Draw the manual's pictures: python docs/figures.py"""

from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pymc_fnw as fnw
from pymc_fnw.plots.style import BLUE, GREY, RED, legend

HERE = Path(__file__).parent


def panels(count, **options):
    figure, axes = plt.subplots(1, count, figsize=(9, 3.1), layout="constrained", **options)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def semimetrics(tecator):
    figure, axes = panels(2)
    for order, ax in zip([0, 2], axes, strict=True):
        fnw.plots.curves(tecator.isel(obs=slice(0, None, 3)), by="fat", derivative=order, ax=ax)
    return figure


def smoothed(at, x, y, h):
    weights = np.exp(-0.5 * ((at[:, None] - x) / h) ** 2)
    return weights @ y / weights.sum(axis=1)


def bandwidths(x, y):
    (figure, axes), at = panels(3, sharey=True), np.linspace(0, 1, 400)
    for ax, (h, title) in zip(
        axes, [(0.007, "too small"), (0.04, "about right"), (0.3, "too large")], strict=True
    ):
        ax.plot(x, y, ".", color=GREY)
        ax.plot(at, smoothed(at, x, y, h), color=BLUE)
        ax.set(title=f"h = {h}: {title}", xlabel="x")
    axes[0].set_ylabel("y")
    return figure


def leaving_out(x, y, fit):
    figure, (left, right) = panels(2)
    row, (h, _) = (
        int(np.argmax(fit.residuals().values * (abs(x - 0.5) < 0.3))),
        fit.summary()["median"],
    )
    others, own = np.arange(len(x)) != row, x[[row]]
    weights = np.exp(-0.5 * ((x - own) / h) ** 2)[others]
    left.scatter(
        x[others], y[others], s=6 + 90 * weights, color=GREY, alpha=0.6, label="sized by weight"
    )
    ends = [y[row], smoothed(own, x[others], y[others], h).item()]
    left.plot([own, own], ends, color=RED, linewidth=1)
    left.plot(own, ends[0], "o", color=RED, label="left out")
    left.plot(own, ends[1], "D", color=BLUE, label="its prediction")
    left.set(xlabel="x", ylabel="y")
    legend(left)
    fnw.plots.error_density(fit, ax=right)
    return figure


def side_by_side(*plots):
    figure, axes = panels(len(plots))
    for plot, ax in zip(plots, axes, strict=True):
        plot(ax=ax)
    return figure


def of_meat(tecator):
    grades = np.select([tecator.fat < 8, tecator.fat < 20], ["lean", "medium"], "fat")
    meat, plots = tecator.assign(grade=("obs", grades)), fnw.plots
    train, test = meat.isel(obs=slice(160)), meat.isel(obs=slice(160, None))
    fat, grade = fnw.select(train, ["fat", "grade"], ["absorbance"], random_seed=1).values()
    held_out = partial(plots.predictions, fat, test)
    return {
        "tecator": side_by_side(held_out, partial(plots.importance, fat)),
        "first-calibration": side_by_side(partial(plots.curves, train, by="fat"), held_out),
        "quality": side_by_side(partial(plots.predictions, fat), partial(plots.calibration, fat)),
        "classes": side_by_side(partial(plots.confusion, grade), partial(plots.reliability, grade)),
        "upkeep": drifting(fat, test),
    }


def drifting(chosen, test):
    bump = np.exp(-(((np.arange(100) - 35) / 6) ** 2))
    growth = np.clip(np.arange(test.sizes["obs"]) - 25, 0, None) / 400
    batch = test[["absorbance"]] + np.outer(growth, bump)
    return figure_of(fnw.plots.control_chart(chosen.check(batch)))


def faulty(tecator):
    data = tecator.isel(obs=slice(100)).copy(deep=True)
    data["fat"][11] *= 10
    data["absorbance"][20] = 0
    return figure_of(fnw.plots.outliers(fnw.select(data, "fat", ["absorbance"], random_seed=1)))


def priors():
    model = fnw.Model(fnw.datasets.simulate(80, random_seed=1), "y", ["curve", "eta", "gamma"])
    return figure_of(fnw.plots.prior_posterior(model.fit(random_seed=1)))


def figure_of(axes):
    return np.ravel(axes)[0].figure


if __name__ == "__main__":
    rng, tecator = np.random.default_rng(3), fnw.datasets.load_tecator()
    x = rng.random(120)
    y = np.sin(7 * x) + 0.3 * (rng.exponential(size=120) - 1)
    fit = fnw.Model({"x": x, "y": y}, "y", ["x"]).fit(random_seed=1)
    figures = {
        "idea-semimetric": semimetrics(tecator),
        "idea-bandwidth": bandwidths(x, y),
        "idea-errors": leaving_out(x, y, fit),
        "laboratory": faulty(tecator),
        "bayesian": priors(),
        **of_meat(tecator),
    }
    for name, figure in figures.items():
        figure.savefig(HERE / f"{name}.png", dpi=100, metadata={"Software": None})
