import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from examples import short_fit
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw import plots


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def test_predictions_are_drawn_against_the_response(fit, new, ax):
    assert plots.predictions(fit, new, ax=ax) is ax
    points = np.vstack([line.get_xydata() for line in ax.lines[1:]])
    assert_allclose(
        points[points[:, 0].argsort(), 1], fit.predict(new).prediction[new["y"].argsort()]
    )


def test_calibration_matches_the_intervals(fit, new, ax):
    levels, coverage = plots.calibration(fit, new, ax=ax).lines[1].get_data()
    assert coverage[50] == fit.score(new, levels[50]).coverage


def test_the_error_density_and_residuals_are_the_fits(fit, ax):
    x, density = plots.error_density(fit, ax=ax).lines[0].get_data()
    assert_allclose(density, fit.error_density(x))
    assert_allclose(plots.residuals(fit).collections[0].get_offsets()[:, 1], fit.residuals())


def test_curves_and_their_derivatives(ax):
    grid = np.linspace(0, 1, 40)
    plots.curves({"c": np.outer([1, 2], grid**2), "g": ["a", "b"]}, by="g", derivative=1, ax=ax)
    assert_allclose(ax.collections[0].get_segments()[1][:, 1], 4 * grid, atol=1e-9)


def test_panels_refuse_the_wrong_number_of_axes(fit, ax):
    assert plots.trace(fit).shape == (4, 2)
    with pytest.raises(fnw.DataError, match="needs 4 axes"):
        plots.prior_posterior(fit, ax=ax)


def test_the_report_is_self_contained_and_users_text_stays_text(data, tmp_path, ax):
    kinds = np.char.add(data["kind"], "$^$")
    odd = {"$y_$": data["y"], "<script>": data["curve"], "$x_$": data["x"], "<b>": kinds}
    fit = short_fit(fnw.Model(odd, "$y_$", list(odd)[1:]), 40)
    with pytest.warns(fnw.FitWarning, match="training rows"):
        page = fit.report(tmp_path / "fit.html", odd).read_text("utf-8")
    assert "Held-out" not in page
    for html in page, fit._repr_html_(), fit.model._repr_html_():
        assert "&lt;script&gt;" in html
        assert "<script" not in html
        assert "<b>" not in html
    assert page.index("Not converged") < page.index("<table")
    assert {source[:14] for source in re.findall(r'(?:src|href)="(.*?)"', page)} == {
        "data:image/png"
    }
    assert plt.get_fignums() == [ax.figure.number]
    with pytest.warns(fnw.ConvergenceWarning):
        plots.comparison(fnw.compare({"$x_$": fit}), ax=ax).figure.canvas.draw()


def test_explanations_are_drawn_and_no_legend_covers_data(chosen, ax):
    assert_allclose(
        plots.importance(chosen, ax=ax).lines[0].get_ydata(), chosen.importance().importance
    )
    assert len(plots.effect(chosen, "curve").child_axes) == 1
    assert len(plots.outliers(chosen).collections[0].get_offsets()) == 60
    for each in (
        ax,
        plots.predictions(chosen),
        plots.calibration(chosen),
        plots.error_density(chosen),
    ):
        each.figure.canvas.draw()
        assert each.get_legend().get_window_extent().y0 >= each.get_window_extent().y1
