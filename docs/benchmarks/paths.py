"""Paths of penalties, beside glmnet and scikit-learn's cross-validation."""

import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from sklearn.linear_model import LogisticRegressionCV

from harness import compare, execute, gradmesh, side_by_side
from problems import Array, Covertype, Softmax, standardized, with_intercept

ROUNDING = 1e-10


def lasso_objectives(features: Array, labels: Array, penalties: Array, models: Array) -> Array:
    """The models are penalties × outputs × weights, with the intercept last."""
    classes = labels.max() + 1
    loss = Softmax(with_intercept(features), labels, classes, 1 / len(labels), 0, 2048)
    # A logistic model's first class has the logit 0.
    padded = np.pad(models, ((0, 0), (classes - models.shape[1], 0), (0, 0)))
    sizes = np.abs(models[:, :, :-1]).sum(axis=(1, 2))
    return np.asarray([loss.value(model) for model in padded] + penalties * sizes / len(labels))


def stored_path(trace: Path) -> tuple[Array, Array]:
    with h5py.File(trace) as file:
        names = "penalties", "ends", "index", "value"
        penalties, ends, index, value = (file["path"][name][:] for name in names)
        shape = file["model/weights"].shape
    models = np.zeros((len(penalties), shape[0] * shape[1]))
    models[np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0)), index] = value
    return penalties, models.reshape(-1, *shape).transpose(0, 2, 1)


def compare_lasso(title: str, family: str, raw: Array, labels: Array, folder: Path) -> None:
    table, trace, features = folder / "lasso.csv", folder / "lasso.h5", standardized(raw)
    np.savetxt(table, np.column_stack([raw, labels]), fmt="%d", delimiter=",")

    def ours(flags: str, ranks: int) -> float:
        job = ["--data", table, "--over l1 --l2 0 --folds 0 --force --out", trace, flags]
        result = gradmesh("cv", *job, ranks=ranks).result
        assert result["status"] == "converged", result
        return float(result["solve_seconds"])

    rivals: dict[str, Callable[[], float]] = {
        "gradmesh, 2 ranks": partial(ours, "--method lbfgs", 2),
        "gradmesh `--method appg`, 2 ranks": partial(ours, "--method appg", 2),
        "gradmesh, one core": partial(ours, "--method lbfgs", 0),
    }
    samples = side_by_side(rivals, 3)
    penalties, models = stored_path(trace)
    for name, numbers in ("x", features), ("y", labels), ("penalties", penalties):
        numbers.astype(np.float64).tofile(folder / name)
    script = Path(__file__).with_name("glmnet_path.R")
    seconds = float(execute("Rscript", script, folder, features.shape[1], family).output)
    theirs = np.roll(np.fromfile(folder / "coefficients").reshape(models.shape), -1, axis=2)
    objectives = partial(lasso_objectives, features, labels, penalties)
    excess = objectives(theirs) - objectives(models)
    assert excess.min() > -ROUNDING, excess
    compare(title, samples | {f"glmnet, whose objective is up to {excess.max():.0e} higher": [seconds]})


def lasso_paths(covertype: Covertype) -> None:
    table = np.loadtxt(covertype.plain, delimiter=",", dtype=np.int64)
    raw, labels = table[:, :-1], table[:, -1] - 1
    for title, family, rows, classes in (
        ("Covertype, class 2 against the rest", "binomial", raw, (labels == 1).astype(np.int64)),
        ("softmax on every tenth row of Covertype", "multinomial", raw[::10], labels[::10]),
    ):
        title = f"A lasso path of 100 penalties: {title}, from loaded data (real)"
        compare_lasso(title, family, rows, classes, covertype.folder)


def cross_validation(covertype: Covertype) -> None:
    features, labels = covertype.arrays
    # These are scikit-learn's own ten.
    rows, penalties = with_intercept(features), np.logspace(4, -4, 10)
    objectives: list[float] = []

    def ours(flags: str) -> float:
        path = "--over l2 --folds 5 --penalties " + ",".join(map(str, penalties))
        result = gradmesh("cv", "--data", covertype.plain, path, flags, ranks=2).result
        assert result["status"] == "converged", result
        objectives[:] = [point["objective"] for point in result["path"]["points"]]
        return float(result["solve_seconds"])

    samples = side_by_side(
        {
            "gradmesh, 2 ranks": partial(ours, "--method lbfgs"),
            "gradmesh `--method appg`, 2 ranks": partial(ours, "--method appg"),
        },
        3,
    )
    peer = LogisticRegressionCV(Cs=1 / penalties, cv=5, fit_intercept=False, scoring="neg_log_loss", n_jobs=2)
    os.environ["PYTHONWARNINGS"] = "ignore"  # Its fits end at their limit of iterations, also in its workers.
    began = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer.fit(rows, labels)
    seconds = time.perf_counter() - began
    chosen = int(np.abs(penalties * peer.C_[0] - 1).argmin())
    objective = Softmax(rows, labels, 7, 1 / len(labels), penalties[chosen] / len(labels), 2048)
    excess = objective.value(peer.coef_) - objectives[chosen]
    assert excess > -ROUNDING, excess
    compare(
        "Five folds and 10 values of ρ on Covertype, from loaded data (real)",
        samples | {f"`LogisticRegressionCV` on 2 cores, whose objective is {excess:.0e} higher": [seconds]},
    )
