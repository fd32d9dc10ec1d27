"""How well scores tell fraudulent accounts from honest ones, on a network of ratings."""

import statistics
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as csv
from scipy.optimize import minimize
from scipy.stats import mannwhitneyu

import pipelines
from benchmarks.harness import public, table

KNOWN, DRAWS, FOLDS = 5, 20, 5
FEATURES = "degree,pagerank,core,triangles,clustering,harmonic,betweenness"
Scores = dict[int, float]


def _read(name: str, *columns: str) -> pa.Table:
    return csv.read_csv(public(f"labelled/{name}.csv.gz"), csv.ReadOptions(column_names=columns))


def _scores(result: pipelines.Result, column: int, sign: int = 1) -> Scores:
    columns = result.table.columns
    return dict(zip(columns[0].to_pylist(), sign * columns[column].to_numpy(), strict=True))


def _auc(scores: Scores, fraudulent: set[int], honest: set[int]) -> float:
    """The chance that a fraudulent account scores above an honest one. One without a score has 0."""
    samples = ([scores.get(account, 0) for account in each] for each in (fraudulent, honest))
    return float(mannwhitneyu(*samples).statistic) / len(fraudulent) / len(honest)


def _classified(features: pa.Table, fraudulent: set[int], honest: set[int]) -> list[Any]:
    """By logistic regression on the logarithms of the columns. An account is scored by the other folds."""
    place = {account: row for row, account in enumerate(features["vertex"].to_pylist())}
    accounts = sorted(fraudulent | honest)
    columns = np.log1p(
        np.column_stack(features.columns[1:])
        * [len(place) if name == "pagerank" else 1 for name in features.column_names[1:]]
    )
    x = np.array([columns[place[account]] if account in place else 0 * columns[0] for account in accounts])
    y, found = np.array([1 if account in fraudulent else -1 for account in accounts]), []
    for draw in range(DRAWS):
        fold, scores = np.random.default_rng(draw).permutation(len(y)) % FOLDS, np.zeros(len(y))
        for held_out in (fold == number for number in range(FOLDS)):
            known = x[~held_out]
            z = np.column_stack([np.ones(len(x)), (x - known.mean(0)) / np.maximum(known.std(0), 1e-9)])
            signed = z[~held_out] * y[~held_out, None]
            fit = minimize(lambda w, s=signed: np.logaddexp(0, -s @ w).sum() + w[1:] @ w[1:] / 2, 0 * z[0])
            scores[held_out] = z[held_out] @ fit.x
        found.append(_auc(dict(zip(accounts, scores, strict=True)), fraudulent, honest))
    return [statistics.mean(found), f"{min(found):.2f} to {max(found):.2f}"]


def measure() -> str:
    ratings = _read("bitcoin-otc", "rater", "rated", "rating", "time")
    accounts, labels = (each.to_numpy() for each in _read("bitcoin-otc-labels", "account", "label"))
    fraudulent, honest = (set(accounts[labels == label].tolist()) for label in (-1, 1))
    every = ratings.select(["rater", "rated"])
    positive = every.filter(pa.array(ratings["rating"].to_numpy() > 0))

    rows: list[list[Any]] = []
    for kind in ("spam", "link-farm"):
        scores = _scores(pipelines.suspects(every, kind=kind), 1)
        rows.append([f"high in `suspects --kind {kind}`", "all", _auc(scores, fraudulent, honest), ""])
    for name, graph, directed in (("all", every, False), ("positive, `--directed`", positive, True)):
        plain = _scores(pipelines.blocks("pagerank", graph, directed=directed), 1, -1)
        rows.append(["low in PageRank", name, _auc(plain, fraudulent, honest), ""])
        present = set(plain)
        for words, pool, sign in (("high", fraudulent, 1), ("low", honest, -1)):
            found, random = [], np.random.default_rng(1)
            for _ in range(DRAWS):
                known = set(random.choice(sorted(pool & present), KNOWN, replace=False).tolist())
                ranks = pipelines.blocks("pagerank", graph, directed=directed, source=sorted(known))
                found.append(_auc(_scores(ranks, 1, sign), fraudulent - known, honest - known))
            origin = f"{words} in PageRank from {KNOWN} {'fraudulent' if sign > 0 else 'honest'} accounts"
            rows.append([origin, name, statistics.mean(found), f"{min(found):.2f} to {max(found):.2f}"])
        features = pipelines.features(graph, with_=FEATURES, directed=directed).table
        rows.append(["high in a classifier on `features`", name, *_classified(features, fraudulent, honest)])
    means = ratings.group_by("rated").aggregate([("rating", "mean")]).to_pydict()
    worst = {account: -mean for account, mean in zip(means["rated"], means["rating_mean"], strict=True)}
    rows.append(["low in its mean rating, with no graph mining", "all", _auc(worst, fraudulent, honest), ""])
    return table(["suspect an account that is", "ratings used", "AUC", f"range of {DRAWS} draws"], rows)
