"""Data as laboratories have them: wrong values, broken scans, odd noise, limits, idle columns."""

import numpy as np
import pandas as pd
import pytest
from examples import banded_data, line_data, quick_select, rows, short_fit
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.cli import main
from pymc_fnw.exceptions import silenced
from pymc_fnw.sklearn import KernelRegressor

ONE = {"semimetrics": [fnw.L2()]}
LONGER = {"chains": 4, "draws": 50}  # for ratios that a short run's own noise could decide


def drawn(n, seed, errors=lambda rng, n: 0.2 * rng.normal(size=n)):
    """Curves with three free bands. The mean follows two, and `driver` is the third."""
    rng, grid = np.random.default_rng(seed), np.linspace(0, 1, 24)
    scores = rng.normal(size=(n, 3))
    curves = scores @ np.exp(-(((grid - np.array([[0.2], [0.5], [0.8]])) / 0.12) ** 2))
    mean = 5 + scores[:, 0] + 0.7 * np.tanh(scores[:, 1])
    curves += 0.01 * rng.normal(size=curves.shape)
    return {"curve": curves, "mean": mean, "driver": scores[:, 2], "y": mean + errors(rng, n)}


NEW = drawn(600, 99)


def error(result, new=NEW):
    return float(np.sqrt(np.mean((result.predict(new, draws=10).prediction - new["mean"]) ** 2)))


def covered(result, new):
    found = result.predict(new, draws=10)
    return ((found.lower <= new["y"]) & (new["y"] <= found.upper)).values


@pytest.fixture(scope="module")
def clean():
    return quick_select(drawn(80, 0), **ONE)


@pytest.fixture(scope="module")
def dirty():
    data = drawn(80, 0)
    low, high = data["y"].argmin(), data["y"].argmax()
    data["y"][[low, high]] = data["y"][[high, low]]
    slip, code = np.setdiff1d(np.arange(80), [low, high])[:2]
    data["y"][slip], data["y"][code] = 10 * data["y"][slip], -999
    with pytest.warns(
        fnw.FitWarning, match=r"wrong in 4 rows: 1 has -999.*missing_values=\['-999'\]"
    ):
        return quick_select(data, **ONE), sorted([slip, code, low, high])


def test_wrong_values_are_named_and_do_no_harm(clean, dirty):
    chosen, wrong = dirty
    assert clean.doubts == []
    assert error(chosen) < 1.25 * error(clean)
    assert chosen.score(NEW).width == pytest.approx(clean.score(NEW).width, rel=0.15)
    assert chosen.score().rmse == pytest.approx(clean.score().rmse, rel=0.15)
    odd = chosen.outliers()
    assert sorted(odd.index[odd.weight == 0]) == sorted(odd.index[odd.p_wrong > 0.5]) == wrong
    assert chosen.predict().sizes["obs"] == 80
    assert "on 76 of the 80 rows" in repr(chosen)
    assert np.isfinite(chosen.importance().importance).all()
    assert covered(chosen, NEW).mean() > 0.92


def test_weights_are_saved_and_reported(dirty, tmp_path):
    chosen = dirty[0]
    chosen.save(tmp_path / "fit.nc")
    loaded = fnw.load(tmp_path / "fit.nc")
    assert loaded.predict(NEW).equals(chosen.predict(NEW))
    assert repr(loaded) == repr(chosen)
    page = loaded.report(tmp_path / "fit.html").read_text("utf-8")
    assert "looks wrong in 4 rows" in page
    assert page.index("Odd rows") < page.index("<th>weight</th>")


def test_all_scans_of_a_wrong_sample_lose_their_say():
    rng, sample = np.random.default_rng(0), np.arange(120) // 3
    data = rows(drawn(40, 1), sample)
    data["curve"] += 0.01 * rng.normal(size=data["curve"].shape)
    data["y"][:6] += np.repeat([3, -4], 3)
    with pytest.warns(fnw.FitWarning, match="wrong in 6 rows"):
        chosen = quick_select(data, groups=sample, **ONE)
    assert error(chosen) < 0.2


@pytest.mark.parametrize("estimator", ["kernel_ridge", "nw"])
def test_a_model_resists_by_an_option_and_else_says_so(estimator, tmp_path):
    data, new = line_data(60), line_data(200, 1)
    new["mean"], data["y"][0] = np.sin(2 * new["x"]), 40
    model = fnw.Model(data, "y", ["x"], estimator=estimator)
    assert "robust=True prevents that" in " ".join(short_fit(model, 30).doubts)
    fit = short_fit(model.replace(robust=True), 30)
    assert "0 has 40" in fit.doubts[0]
    assert error(fit, new) < 0.25
    assert fit.score(new).width < 2.2
    assert np.abs(fit.idata["posterior_predictive"]["y"]).max() < 6
    fit.save(tmp_path / "fit.nc")
    assert fnw.load(tmp_path / "fit.nc").predict(new).equals(fit.predict(new))


def test_a_lone_row_with_a_large_response_is_not_wrong():
    x = np.append(np.random.default_rng(0).normal(size=59), 14)
    data = {"x": x, "y": x + 0.1 * np.random.default_rng(1).normal(size=60)}
    assert fnw.Model(data, "y", ["x"], robust=True).density.problem.measured.all()


def test_zeros_among_other_values_are_not_wrong():
    rng = np.random.default_rng(0)
    x = rng.random(150)
    y = np.where(rng.random(150) < 0.15, 0, 10 + 5 * x + 0.3 * rng.normal(size=150))
    y[0] = -999
    assert np.flatnonzero(
        fnw.Model({"x": x, "y": y}, "y", ["x"], robust=True).density.problem.wrong
    ).tolist() == [0]


def test_broken_curves_are_named_and_do_no_harm(tmp_path):
    data = drawn(80, 0)
    data["curve"][0], data["curve"][1, 5], data["curve"][2, 12] = 0, -1.23e34, 25
    with pytest.warns(fnw.FitWarning) as caught:
        chosen = quick_select(data, **ONE, **LONGER)
    blank, points = (str(each.message) for each in caught)
    assert "row 0 is blank" in blank
    assert "row 1 has -1.23e+34 at point 5; 'curve' of row 2 has 25" in points
    assert error(chosen) < 1.05 * error(quick_select(drawn(80, 0), **ONE, **LONGER))
    assert chosen.outliers().weight[[0, 1, 2]].round().tolist() == [0, 1, 1]
    chosen.save(tmp_path / "fit.nc")
    assert fnw.load(tmp_path / "fit.nc").doubts == chosen.doubts
    data["curve"][1, 5] = 0
    with pytest.warns(fnw.FitWarning, match="look broken.*With robust=True"):
        fnw.Model(data, "y", [fnw.Curve("curve", fnw.L2())])


SHAPES = pytest.mark.parametrize(
    ("law", "errors"),
    [
        ("two-peaked", lambda rng, n: 0.46 * rng.choice([-1, 1], n) + 0.15 * rng.normal(size=n)),
        ("skewed", lambda rng, n: 0.5 * (rng.exponential(size=n) - 1)),
        ("heavy-tailed", lambda rng, n: 0.4 * rng.standard_t(2, n)),
    ],
)


@SHAPES
def test_a_plain_shape_is_used_and_stays_covered(law, errors):
    data, new = drawn(200, 0, errors), drawn(2000, 1, errors)
    with silenced(fnw.FitWarning):
        chosen, plain = (
            quick_select(data, family=k, transform=None, **ONE) for k in (None, "gaussian")
        )
    assert f"which are {law}" in repr(chosen)
    assert 0.92 < covered(chosen, new).mean() < 0.985
    gain = error(chosen) / error(plain)
    if law == "heavy-tailed" and 0.85 <= gain < 0.95:
        pytest.xfail("Tails that may lean to one side leave the mean's level in doubt.")
    assert gain < 0.85


def ridge(data, regressors=(), **options):
    """Fit the paper's model, whose `robust` is a mechanism of its own."""
    regressors = [fnw.Curve("curve", fnw.L2()), *regressors]
    return short_fit(fnw.Model(data, "y", regressors, estimator="kernel_ridge", **options), 20)


@SHAPES
def test_a_robust_model_uses_a_plain_shape_too(law, errors):
    data, new = drawn(200, 0, errors), drawn(2000, 1, errors)
    fit = ridge(data, robust=True)
    assert f"which are {law}" in repr(fit)
    assert error(fit) < 0.85 * error(ridge(data))
    assert 0.92 < covered(fit, new).mean() < 0.985


def test_a_robust_model_finds_noise_that_varies():
    data = drawn(200, 0)
    data["x"] = np.random.default_rng(2).permutation(data["driver"])
    data["y"] = data["mean"] + (data["y"] - data["mean"]) * np.exp(0.6 * data["x"])
    assert "its size follows 'x'" in repr(ridge(data, ["x"], robust=True))


def test_normal_errors_are_given_no_shape():
    models = (fnw.Model(line_data(70, seed), "y", ["x"], robust=True) for seed in range(12))
    weights = [model.density.problem.weights for model in models]
    assert {own.law for own in weights if own} <= {"normal", "heavy-tailed"}
    assert sum(own.counts.min() == 0 for own in weights if own) <= 1


@pytest.mark.parametrize("by", ["curve", "x"])
def test_noise_that_varies_is_found(by, clean, tmp_path):
    data, new = drawn(200, 0), drawn(2500, 1)
    for part in data, new:
        part["x"] = (
            part["driver"]
            if by == "curve"
            else np.random.default_rng(2).permutation(part["driver"])
        )
        part["y"] = part["mean"] + (part["y"] - part["mean"]) * np.exp(0.6 * part["x"])
    chosen = quick_select(data, ["curve"] if by == "curve" else ["curve", "x"], **ONE)
    fifths = covered(chosen, new)[new["x"].argsort()].reshape(5, -1).mean(axis=1)
    assert fifths.min() > 0.88
    assert fifths.max() < 0.995
    assert f"its size follows '{by}'" in repr(chosen)
    assert "its size follows" not in repr(clean)
    chosen.save(tmp_path / "fit.nc")
    assert fnw.load(tmp_path / "fit.nc").predict(new).equals(chosen.predict(new))


def test_a_log_normal_response_gets_its_log(clean, tmp_path):
    data, new = (
        {**d, "y": np.exp(d["y"]), "mean": np.exp(d["mean"] + 0.02)} for d in (drawn(80, 0), NEW)
    )
    chosen = quick_select(data, **ONE)
    assert "modelled on the log scale" in repr(chosen)
    assert "modelled on its own scale" in repr(clean)
    assert error(chosen, new) < 1.15 * error(quick_select(data, transform="log", **ONE), new)
    assert chosen.predict(new).lower.min() > 0
    with pytest.warns(fnw.DataWarning, match=r"above 0.*1 row \(0\)"):
        assert np.isfinite(chosen.score(new | {"y": np.r_[0, new["y"][1:]]})).all()
    assert (chosen.probability(new, above=-1) == 1).all()
    data["y"][0] = -999
    with silenced(fnw.FitWarning):
        chosen = quick_select(data, **ONE)
    assert "modelled on the log scale" in repr(chosen)
    chosen.save(tmp_path / "fit.nc")
    assert fnw.load(tmp_path / "fit.nc").outliers().observed.iloc[0] == -999
    assert np.sum(chosen.outliers().p_wrong > 0.5) == 1


def test_idle_scalars_are_set_aside_and_one_that_matters_is_kept(clean, tmp_path):
    rng, data, new = np.random.default_rng(0), drawn(80, 0), dict(NEW)
    names = [f"x{k}" for k in range(19)]
    for part in data, new:
        part |= {name: rng.normal(size=len(part["y"])) for name in names}
        part["site"] = rng.choice(["a", "b", "c"], len(part["y"]))
        part |= {name: part[name] + 0.3 * part["x0"] for name in ("y", "mean")}
    chosen = quick_select(data, ["curve", *names, "site"], **ONE)
    assert error(chosen, new) < 1.3 * error(clean)
    verdicts = chosen.relevance().verdict
    assert list(verdicts.index[verdicts == "relevant"]) == ["curve", "x0"]
    assert (verdicts == "smoothed out").sum() >= 17
    idle = chosen.effect(verdicts.index[verdicts == "smoothed out"][0], points=3)
    assert idle.lower.max() < idle.effect.mean() < idle.upper.min()
    chosen.save(tmp_path / "fit.nc")
    assert fnw.load(tmp_path / "fit.nc").predict(new).equals(chosen.predict(new))


def test_scalars_that_act_only_together_are_kept():
    rng = np.random.default_rng(0)
    data = dict(zip("abcd", rng.uniform(-1, 1, (4, 120)), strict=True))
    data["y"] = 3 * data["b"] * data["c"] + data["a"] + 0.1 * rng.normal(size=120)
    assert quick_select(data, list("abcd")).score().r2 > 0.95


def test_censored_responses_are_information(clean):
    data = drawn(80, 0)
    sides = 1 * (data["y"] > 6.3) - (data["y"] < 4.3)
    data["y"] = data["y"].clip(4.3, 6.3)
    chosen = quick_select(data | {"y_censored": sides}, **ONE)
    with silenced(fnw.FitWarning):
        naive = quick_select(data | {"y_censored": sides}, censored=False, **ONE)
    assert error(chosen) < min(2 * error(clean), 0.5 * error(naive))
    assert covered(chosen, NEW).mean() > 0.9
    assert f"{np.sum(sides < 0)} below a limit and {np.sum(sides > 0)} above" in repr(chosen)
    assert not sides[chosen.outliers().query("odd_in != 'regressors'").index].any()
    new = rows(NEW, slice(10)) | {"y_censored": 1 * (np.arange(10) < 2)}
    with pytest.warns(fnw.DataWarning, match=r"2 rows \(0, 1\) are censored"):
        assert chosen.score(new).rmse == pytest.approx(chosen.score(rows(NEW, slice(2, 10))).rmse)
    with pytest.raises(fnw.DataError, match="Every response is censored"):
        chosen.score(new | {"y_censored": np.ones(10)})


@pytest.mark.parametrize("estimator", ["kernel_ridge", "nw"])
def test_sample_weights_set_the_fit_and_the_intervals(estimator):
    rng = np.random.default_rng(0)
    x, w = rng.uniform(-2, 2, 1100), rng.choice([1, 100], 1100)
    whole = {
        "x": x,
        "w": w,
        "mean": np.sin(2 * x),
        "y": np.sin(2 * x) + rng.normal(size=1100) / w**0.5,
    }
    data, new = rows(whole, slice(100)), rows(whole, slice(100, None))
    told, plain = (
        short_fit(fnw.Model(data, "y", ["x"], estimator=estimator, sample_weight=k), 30)
        for k in ("w", None)
    )
    assert error(told, new) < 0.8 * error(plain, new)
    assert min(covered(told, new)[new["w"] == k].mean() for k in (1, 100)) > 0.88
    regressor = KernelRegressor(estimator=estimator, sampler="cv").fit(
        data["x"][:, None], data["y"], sample_weight=data["w"]
    )
    assert np.std(regressor.predict(new["x"][:, None]) - new["mean"]) < 0.8 * error(plain, new)


def test_the_command_line_reads_limits_and_gives_probabilities(tmp_path, capsys):
    data = banded_data(40, 0)
    frame = pd.DataFrame(data["curve"], columns=np.linspace(0, 1, 60)).assign(
        w=np.arange(40) % 2 + 1
    )
    frame["y"] = [f"{y:.3f}" if y > -0.8 else "<-0.8" for y in data["y"]]
    files = [str(tmp_path / name) for name in ("data.csv", "fit.nc", "out.csv")]
    frame.to_csv(files[0], index=False)
    flags = "--response y --select --semimetric l2 --estimator kernel_ridge"
    flags += " --sample-weight w --no-robust"
    assert (
        main(
            [
                "fit",
                files[0],
                "--out",
                files[1],
                *flags.split(),
                "--transform",
                "none",
                "--seed",
                "0",
                "--quiet",
            ]
        )
        == 0
    )
    printed = capsys.readouterr().out
    assert f"{np.sum(data['y'] <= -0.8)} below a limit" in printed
    assert "as given by sample_weight\n" in printed
    assert main(["predict", files[1], files[0], "--out", files[2], "--above", "0", "--quiet"]) == 0
    found = pd.read_csv(files[2])
    assert_allclose(found.probability[found.lower > 0], 1, atol=0.025)
    assert_allclose(found.probability[found.upper < 0], 0, atol=0.025)


def test_learnt_weights_cannot_ignore_an_offset():
    with pytest.raises(fnw.DataError, match="knows nothing of your offset"):
        fnw.kernel_likelihood(
            "y", line_data(), "y", ["x"], {"x": 1}, b=1, offset=np.arange(40), robust=True
        )


def test_among_few_rows_only_an_absurd_value_is_wrong():
    x = np.append(np.linspace(1, 2, 11), 30)
    y = 3 * x + 0.05 * np.random.default_rng(0).normal(size=12)
    for given, wrong in (y, []), (np.r_[y[:4], -999, y[5:]], [4]):
        problem = fnw.Model({"x": x, "y": given}, "y", ["x"], robust=True).density.problem
        assert np.flatnonzero(problem.wrong).tolist() == wrong


def test_without_noise_a_slight_misfit_is_no_slip():
    x = np.random.default_rng(0).uniform(-2, 2, 80)
    model = fnw.Model({"x": x, "y": np.abs(x) + x}, "y", ["x"], robust=True, groups=np.arange(80))
    assert model.density.problem.measured.all()


def test_a_flat_prediction_does_not_drive_the_spread():
    """The mean of the other rows mirrors each response, and so seems to foretell its error."""
    y = np.random.default_rng(0).normal(size=2060)
    with silenced(fnw.FitWarning):
        chosen = quick_select({"y": y[:60], "x": np.ones(60)}, [])
    found = chosen.predict({"y": y[60:], "x": np.ones(2000)})
    assert ((found.lower < y[60:]) & (y[60:] < found.upper)).mean() > 0.9


def test_a_faint_constituent_is_found_in_few_rows():
    rng = np.random.default_rng(0)
    bands = np.exp(-(((np.linspace(0, 1, 60) - np.c_[[0.2, 0.4, 0.6, 0.8]]) / 0.1) ** 2))
    amounts = rng.normal(size=(230, 4))
    curves = amounts * [1, 1, 1, 0.05] @ bands + 0.002 * rng.normal(size=(230, 60))
    data = {"curve": curves, "y": amounts[:, 3] + 0.05 * rng.normal(size=230)}
    chosen = quick_select(rows(data, slice(30)))
    assert chosen.score(rows(data, slice(30, None))).rmse < 0.07


@pytest.mark.filterwarnings("always::pymc_fnw.FitWarning")
def test_a_warning_on_the_command_line_names_the_flag(tmp_path, capsys):
    frame = pd.DataFrame(line_data())
    frame.loc[3, "y"] = -999
    frame.to_csv(tmp_path / "data.csv", index=False)
    flags = "--response y --regressors x --estimator kernel_ridge --robust --seed 0 --quiet --out"
    assert main(["fit", str(tmp_path / "data.csv"), *flags.split(), str(tmp_path / "fit.nc")]) == 0
    printed = capsys.readouterr().err
    assert "--missing-values '-999'" in printed
    assert "pass --no-robust" in printed


def test_a_heavy_tail_on_the_log_scale_does_not_rule_the_mean():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 3, 200)
    e = 0.15 * rng.standard_t(1.5, 200)
    with silenced(fnw.FitWarning):
        chosen = quick_select({"x": x, "y": np.exp(x + e.clip(-2, 2))}, ["x"])
    assert_allclose(chosen.predict({"x": [1.5]}).prediction, np.exp(1.5), rtol=0.3)
