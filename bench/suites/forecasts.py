import os
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import lagweave as lw
from bench.inputs import stock_returns
from bench.measure import data_file, prose, table
from bench.peers import lasso

TITLE = "Forecasting real data"
FEW = 8
# Each estimator, with the most series that it is tried on.
METHODS = {
    "VAR": (lw.VAR(), 500),
    "PLVAR": (lw.PLVAR(), 500),
    "CausalVAR": (lw.CausalVAR(), 130),
    "BGVAR": (lw.BGVAR(sweeps=1000, chains=2, seed=0), 130),
    "VARMA": (lw.VARMA(max_order=(2, 1)), FEW),
    "SpectralGraph": (lw.SpectralGraph(max_order=4), 20),
    "LatentGraph": (lw.LatentGraph(max_order=2), FEW),
}


def run():
    changed = ", ".join(f"`{e}`" for e, _ in METHODS.values() if e != type(e)())
    yield prose(f"""Each method is fitted once to the first four fifths of a file, and predicts each
        later row from the rows before it. An entry is its mean squared error as a share of a
        separate autoregression's, as the geometric mean over the series, so below 1 is a gain.
        Autoregressions choose up to 10 lags by BIC. The lasso is scikit-learn's, on PLVAR's order,
        with each equation's penalty validated on the last quarter of those rows. Settings are the
        defaults, but for {changed}. A blank is too wide for the method, and a star marks a fit that
        did not converge. The narrow cases take {FEW} evenly spaced columns.""")
    cases = {}
    for name, data in files().items():
        cases[f"{name}, {data.shape[1]}"] = data
        cases[f"{name}, {FEW}"] = data.iloc[:, np.linspace(0, data.shape[1] - 1, FEW).astype(int)]
    rows = Parallel(-1)(delayed(compare)(data.to_numpy()) for data in cases.values())
    yield table(
        ["Data, series", "Lasso", *METHODS],
        [[name, *row] for name, row in zip(cases, rows, strict=True)],
    )
    yield prose("""FRED-MD is transformed by its own codes, from 1960 to 2019, without the series
        that have gaps, or the interest-rate spreads, which are exact functions of other series and
        their lags.""")


def files():
    macro = data_file("koop_20.csv", index_col=0)
    fred = lw.read_table(Path(os.environ["LAGWEAVE_DATA"], "as-saved", "fred_md_current.csv"))
    return {
        "FRED-MD": lw.transform(fred)["1960":"2019"]
        .dropna(axis=1)
        .filter(regex="^(?!.*(FFM|FFx)$)"),
        "Quarterly macro": macro,
        "EEG": data_file("eeg_eeglab_32ch.csv", index_col=0),
        "S&P returns": stock_returns(),
    }


def compare(values):
    warnings.simplefilter("ignore")
    split = len(values) * 4 // 5
    values = (values - values[:split].mean(axis=0)) / values[:split].std(axis=0)
    train, test = values[:split], values[split:]

    def errors(estimator, columns=slice(None)):
        fit = estimator.fit(train[:, columns])
        return test[:, columns] - fit.predict(test[:, columns], follows=True).to_numpy(), fit

    separate = np.hstack([errors(lw.VAR(), [k])[0] for k in range(values.shape[1])])

    def score(found):
        shares = np.square(found).sum(axis=0) / np.square(separate).sum(axis=0)
        return f"{np.exp(np.log(shares).mean()):.3f}"

    order = lw.PLVAR().learn_structure(train).order
    row = [score(test - lasso.predict(values, split, order))]
    for estimator, widest in METHODS.values():
        if values.shape[1] > widest:
            row.append("")
            continue
        try:
            found, fit = errors(estimator)
            row.append(score(found) + ("" if fit.converged else r"\*"))
        except lw.DataError:
            row.append("refused")
    return row
