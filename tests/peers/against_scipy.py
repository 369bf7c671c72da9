"""Compares gains and statistics with SciPy's, on seeded random cases."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import linalg, stats

CASES = 25
random = np.random.default_rng(1)
stages, expected = [], []
for i in range(CASES):
    mass, damping, curl = 10 ** random.uniform(-1, 1), random.uniform(0, 5), random.uniform(-10, 10)
    q, r = 10 ** random.uniform(-2, 4, 4), 10 ** random.uniform(-3, 1, 2)
    process, observation = 10 ** random.uniform(-4, -1, 2), 10 ** random.uniform(-4, -1, 2)
    field = np.array([[-damping, curl], [-curl, -damping]]) / mass
    a = np.block([[np.zeros((2, 2)), np.eye(2)], [np.zeros((2, 2)), field]])
    b = np.vstack([np.zeros((2, 2)), np.eye(2) / mass])
    regulator = np.diag(1 / r) @ b.T @ linalg.solve_continuous_are(a, b, np.diag(q), np.diag(r))
    noise, sensor = (np.diag(np.repeat(sd, 2) ** 2) for sd in (process, observation))
    prior = linalg.solve_discrete_are((np.eye(4) + 0.005 * a).T, np.eye(4), noise, sensor)

    x, y = random.normal(0, 1, random.integers(2, 140)), random.normal(0.3, 2, random.integers(2, 140))
    pd.concat({"x": pd.Series(x), "y": pd.Series(y)}, axis=1).to_parquet(f"{i}.parquet", compression="zstd")
    welch, ks = stats.ttest_ind(x, y, equal_var=False), stats.kstest(x, stats.norm(0.1, 1.2).cdf)

    sample = f"{{ stage = 'data{i}', column = 'x' }}"
    stages += [
        f"limb{i} = {{ kind = 'point-mass', mass_kg = {mass}, damping_ns_per_m = {damping}, curl_ns_per_m = {curl} }}",
        f"law{i} = {{ kind = 'lqr', plant = 'limb{i}', q = {q.tolist()}, r = {r.tolist()} }}",
        f"filter{i} = {{ kind = 'kalman-filter', plant = 'limb{i}', process_sd_m = {process[0]}, "
        f"process_sd_m_s = {process[1]}, observation_sd_m = {observation[0]}, observation_sd_m_s = {observation[1]} }}",
        f"data{i} = {{ kind = 'import-table', path = '{i}.parquet' }}",
        f"t{i} = {{ kind = 't-test', a = {sample}, b = {{ stage = 'data{i}', column = 'y' }} }}",
        f"ks{i} = {{ kind = 'ks-resample', sample = {sample}, reference = {{ mean = 0.1, sd = 1.2 }} }}",
    ]
    state = ["x", "y", "vx", "vy"]
    expected += [
        (f"law{i}/gain", state, regulator),
        (f"filter{i}/gain", state, prior @ np.linalg.inv(prior + sensor)),
        (f"t{i}/result", ["t", "p", "df", "ci_low", "ci_high"], [[*welch, welch.df, *welch.confidence_interval()]]),
        (f"ks{i}/result", ["d", "p"], [[ks.statistic, ks.pvalue]]),
    ]

for i in range(CASES):
    size = random.integers(3, 8)
    x, y = random.normal(0, 1, (2, size))
    rows = {"x": [*x, 50, np.nan], "y": [*y, np.nan, 50], "v": random.normal(0, 1, size + 2)}
    frame = pd.DataFrame(rows).assign(subject=range(size + 2), group=["a"] * size + ["b"] * 2)
    frame.to_parquet(f"few{i}.parquet")
    sides = ", ".join(f"{side} = {{ stage = 'few{i}', column = '{name}' }}" for side, name in ("ax", "by"))
    stages += [
        f"few{i} = {{ kind = 'import-table', path = 'few{i}.parquet' }}",
        f"paired{i} = {{ kind = 't-test', {sides}, paired = true }}",
        f"ranks{i} = {{ kind = 'correlation', source = 'few{i}', x = 'x', y = 'y', method = 'spearman' }}",
        f"groups{i} = {{ kind = 'group-test', source = 'few{i}', measures = ['v'] }}",
    ]
    ranks = stats.permutation_test(
        (stats.rankdata(x),),
        lambda order, axis, y=y: (order * stats.rankdata(y)).sum(axis),
        permutation_type="pairings",
    )
    groups = stats.permutation_test(
        (frame.v[:size], frame.v[size:]), lambda a, b, axis: abs(a.mean(axis) - b.mean(axis)), alternative="greater"
    )
    expected += [
        (
            f"paired{i}/result",
            ["t", "p", "mean_a", "mean_b", "n_a"],
            [[*stats.ttest_rel(x, y), x.mean(), y.mean(), size]],
        ),
        (f"ranks{i}/result", ["r", "p"], [[stats.spearmanr(x, y).statistic, ranks.pvalue]]),
        (f"groups{i}/result", ["p"], [[groups.pvalue]]),
    ]

Path("e.toml").write_text("[experiment]\nname = 'e'\n[stages]\n" + "\n".join(stages))
subprocess.run([os.environ["REACHLAB"], "run", "e.toml", "--quiet"], check=True)
for table, columns, values in expected:
    found = pd.read_parquet(f"reports/e/tables/{table}.parquet")[columns].to_numpy()
    np.testing.assert_allclose(found, values, rtol=1e-6, atol=1e-8, err_msg=table)
print(f"{len(expected)} results agree")
