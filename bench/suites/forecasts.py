import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.linalg import eigh

import lagweave as lw
from bench.inputs import FORECAST_PANELS, fred_md, sparse_series
from bench.measure import extra_memory, named, prose, ratio, size, table, timed
from bench.peers import lasso, tsecon_bvar
from lagweave.estimators.shrinkage.decomposition import DECAYS

TITLE = "Forecasting real data"
HORIZONS = {1: "One step ahead", 4: "Four steps ahead"}
AUTOREGRESSIONS = "separate AR"
TSECON_ORDER = 4
TOO_LARGE_FOR_TSECON = ("FRED-MD", "Air pollution", "EEG", "S&P returns")
VARMA = lw.VARMA(max_order=(2, 1))
VARMA_SERIES = 8
LAG_DECAYS = len(DECAYS)  # ShrinkageVAR decomposes one Gram matrix for each


def methods(in_levels=False):
    return {
        "ShrinkageVAR": lw.ShrinkageVAR(),
        "PLVAR": lw.PLVAR(),
        "PLVAR(fdr=0.05)": lw.PLVAR(fdr=0.05),
        "VAR": lw.VAR(),
        "Lasso": lasso.ValidatedLasso(in_levels=in_levels),
        "tsecon": tsecon_bvar.HierarchicalBVAR(order=TSECON_ORDER, in_levels=in_levels),
    }


def run():
    yield from accuracy(FORECAST_PANELS)
    yield varma_accuracy()
    yield from costs()


def accuracy(panels):
    yield prose("""This is [`lw.backtest`](workflows.md#would-it-have-forecast-well) with its
        defaults. The last 40% of the rows are cut into five blocks, and each method is fitted to
        all rows before a block and forecasts from each row of it. An entry is the mean squared
        error as a share of that of separate autoregressions (up to 10 lags by BIC), as the
        geometric mean over the series, so below 1 is a gain. In brackets is the percentage of
        outcomes inside the 90% intervals.""")
    yield prose(f"""The lasso is scikit-learn's, at PLVAR's order, with each equation's penalty
        validated on the last quarter of the fitted rows. The last peer is `bvar_hierarchical` of
        {named("tsecon")}, at {TSECON_ORDER} lags; it is not run on the four largest panels. Only
        the peers are told which panel is in levels: there the lasso is fitted to differences, and
        tsecon's prior is centred on a random walk. The peers'
        intervals take their estimates as known. A star marks a method that refused some blocks and
        is scored on the others. FRED-MD is transformed by its own codes, from 1960 to 2019, without
        the series that have gaps, or the interest-rate spreads, which are exact functions of other
        series and their lags.""")
    loaded = {name: load() for name, load in panels.items()}
    largest_first = sorted(loaded, key=lambda name: -loaded[name].size)
    found = Parallel(-1)(delayed(score)(name, loaded[name]) for name in largest_first)
    scores = dict(zip(largest_first, found, strict=True))
    columns = [*methods(), AUTOREGRESSIONS]
    for horizon, title in HORIZONS.items():
        own = {name: scores[name].xs(horizon, level="horizon") for name in loaded}
        rows = [
            [f"{name}, {loaded[name].shape[1]}", *(entry(own[name], method) for method in columns)]
            for name in loaded
        ]
        with_tsecon = [each for each in own.values() if "tsecon" in each.index]
        rows.append(["Geometric mean", *geometric_means(own.values(), columns)])
        rows.append(["The same, where tsecon ran", *geometric_means(with_tsecon, columns)])
        yield table([f"{title}: data, series", *columns], rows)


def score(name, data):
    warnings.simplefilter("ignore")
    estimators = methods(in_levels=name.endswith("levels"))
    if name in TOO_LARGE_FOR_TSECON:
        del estimators["tsecon"]
    return lw.backtest(estimators, data.to_numpy(), list(HORIZONS)).table


def entry(scores, method):
    """`scores` has a row for each method, at one horizon."""
    if method not in scores.index:
        return ""
    row = scores.loc[method]
    if not row.origins:
        return "refused"
    star = r"\*" if row.origins < scores.origins[AUTOREGRESSIONS] else ""
    return f"{row.relative_mse:,.3f}{star} ({100 * row.coverage:.0f})"


def geometric_means(panels, columns):
    """Blank for a method that lacks a panel."""
    ratios = pd.DataFrame([scores.relative_mse for scores in panels], columns=columns)
    means = np.exp(np.log(ratios).mean(skipna=False))
    return ["" if np.isnan(mean) else f"**{mean:.3f}**" for mean in means]


def varma_accuracy():
    data = fred_md()
    few = data.iloc[:, np.linspace(0, data.shape[1] - 1, VARMA_SERIES).astype(int)]
    estimators = {f"`{each}`": each for each in (VARMA, lw.VAR(), lw.ShrinkageVAR())}
    scores = lw.backtest(estimators, few, list(HORIZONS), n_jobs=-1).table
    return table(
        [f"{VARMA_SERIES} evenly spaced series of FRED-MD", *HORIZONS.values()],
        [
            [name, *(entry(scores.xs(horizon, level="horizon"), name) for horizon in HORIZONS)]
            for name in estimators
        ],
    )


def costs():
    macro, fred = FORECAST_PANELS["Quarterly macro"]().to_numpy(), fred_md().to_numpy()
    peer = timed(partial(tsecon_bvar.fit, macro, TSECON_ORDER), budget=4)
    same_order = timed(partial(lw.ShrinkageVAR(order=TSECON_ORDER).fit, macro))
    default = timed(partial(lw.ShrinkageVAR().fit, macro))
    wide = timed(partial(lw.ShrinkageVAR(order=12).fit, fred))
    past = lasso.lagged_matrix((fred - fred.mean(axis=0)) / fred.std(axis=0), 12)
    gram = min(past @ past.T, past.T @ past, key=len)
    floor = timed(lambda: [eigh(gram, driver="evd") for _ in range(LAG_DECAYS)])
    yield table(
        ["ShrinkageVAR's fit", "Time", "Beside", "Time", "Ratio"],
        [
            *(
                [
                    f"{macro.shape[1]} quarterly series, {own.result.order} lags",
                    own,
                    f"tsecon, {TSECON_ORDER} lags",
                    peer,
                    f"{ratio(peer, own)} faster",
                ]
                for own in (same_order, default)
            ),
            [
                f"FRED-MD, {fred.shape[1]} series, 12 lags",
                wide,
                f"{LAG_DECAYS} eigendecompositions of size {len(gram)}, one for each lag decay",
                floor,
                f"{ratio(wide, floor)} as long",
            ],
        ],
    )
    memory = extra_memory(partial(sparse_series, 2000, 1000), lw.ShrinkageVAR().fit)
    yield f"Fitting ShrinkageVAR to 2,000 simulated series of 1,000 rows takes {size(memory)}."
