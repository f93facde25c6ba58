"""What each command does."""

import json
import sys
from argparse import Namespace
from typing import Any

import pandas as pd

from lagweave.cli import cleaning, hints, output
from lagweave.cli.spelling import respelled_summary
from lagweave.data.panel import segments
from lagweave.data.reading.files import read_table
from lagweave.data.time.columns import with_time_index
from lagweave.data.time.sorting import has_time, sort_by_time
from lagweave.data.transforms import transform
from lagweave.datasets import us_macro
from lagweave.errors import DataError, listing, warn
from lagweave.estimators.plvar.estimator import PLVAR
from lagweave.estimators.registry import METHODS
from lagweave.kernels._config import __version__, show_config
from lagweave.kernels._variant import VARIANT
from lagweave.results.fit import load
from lagweave.workflows.backtesting import run as backtesting


def demo(options: Namespace) -> None:
    print("US quarterly macroeconomic series, 1959 to 2009 (FRED and BLS)\n")
    print(respelled_summary(PLVAR(fdr=0.05).fit(us_macro()).summary()))


def fit(options: Namespace) -> None:
    estimator = _estimators(options, [options.method])[options.method]
    if options.out:
        output.check_folder(options.out, options.force, options.clean)
    data, changes = _data(options)
    result = estimator.fit(data)
    if options.out:
        output.write_folder(result, options.out, changes)
    print(output.describe(result) if options.json else respelled_summary(result.summary()))


def forecast(options: Namespace) -> None:
    result = load(options.model).forecast(options.steps, options.level)
    parts = {"mean": result.mean, "lower": result.lower, "upper": result.upper}
    times = [str(label) for label in result.mean.index.astype(str)]
    if options.json:
        tables = {name: part.to_dict("list") for name, part in parts.items()}
        print(json.dumps({"index": times, "level": result.level, **tables}))
        return
    index = pd.MultiIndex.from_product([times, result.mean.columns], names=["time", "series"])
    table = pd.DataFrame({name: part.to_numpy().ravel() for name, part in parts.items()}, index)
    output.as_text(table.reset_index(), ["series"]).to_csv(
        sys.stdout, index=False, lineterminator="\n"
    )


def backtest(options: Namespace) -> None:
    estimators = _estimators(options, options.method)
    plan = ("horizons", "start", "window", "step", "refit", "level")
    data, changes = _data(options, center=False)  # a subject's mean holds the rows to be forecast
    if changes is not None and changes["action"].isin(["clip", "fill"]).any():
        warn(
            "Values were clipped or filled with later rows in view, and forecasts are scored on "
            "them, which can flatter the scores. To leave them alone, give --skip outliers,gaps."
        )
    result = backtesting.backtest(
        estimators,
        data,
        n_jobs=options.jobs,
        **{name: getattr(options, name) for name in plan},
    )
    table = result.by_series if options.by_series else result.table
    if options.json:
        scores = json.loads(table.reset_index().to_json(orient="records", double_precision=15))
        failures = [
            {"method": method, "origin": str(origin), "message": message}
            for (method, origin), message in result.failures.items()
        ]
        print(json.dumps({"level": result.level, "scores": scores, "failures": failures}))
    elif options.by_series:
        print(table.to_string(float_format="{:.4g}".format, na_rep=""))
    else:
        print(result)


def info(options: Namespace) -> None:
    if options.model:
        result = load(options.model)
        print(output.describe(result) if options.json else respelled_summary(result.summary()))
    elif options.json:
        print(json.dumps({"version": __version__, "cpu_variant": VARIANT}))
    else:
        show_config()


def _estimators(options: Namespace, names: list[str]) -> dict[str, Any]:
    """Each method gets those of the given settings that it has."""
    common = {name: getattr(options, name) for name in ("order", "max_order", "trend")}
    common["missing"] = options.missing or ("drop" if options.clean else "raise")
    optional = ("criterion", "fdr", "stable", "seed")
    given = {n: v for n in optional if (v := getattr(options, n)) is not None}
    for setting in given:
        if setting != "seed" and not any(METHODS[name].has_setting(setting) for name in names):
            raise DataError(f"--method {','.join(names)} has no --{setting}.")
    estimators = {}
    for name in names:
        method = METHODS[name]
        own = {setting: value for setting, value in given.items() if method.has_setting(setting)}
        estimators[name] = method.estimator(n_threads=options.threads, **common, **own)
    return estimators


def _data(options: Namespace, center: bool = True) -> tuple[Any, pd.DataFrame | None]:
    """What to fit, and the changes that `--clean` made."""
    cleaning.check_unused(options)
    reading = ("header", "sep", "decimal", "encoding", "na_values", "sheet", "repeated_names")
    dayfirst = options.dayfirst and options.dayfirst == "true"
    table = read_table(
        options.file,
        dayfirst=dayfirst,
        pivot=options.pivot,
        **{name: getattr(options, name) for name in reading},
    )
    keys = {key: name for key in ("subject", "day", "beep") if (name := getattr(options, key))}
    if unknown := [
        name for name in [*(options.columns or []), *options.exclude] if name not in table
    ]:
        raise DataError(
            f"No column is named {listing(unknown)}. There are {listing(table.columns)}."
        )
    columns = [
        name for name in options.columns or table if name not in [*options.exclude, *keys.values()]
    ]
    if options.sort:
        table = sort_by_time(table) if has_time(table) else table.sort_index(kind="stable")
    if options.columns and not keys:
        table = with_time_index(table.drop(columns=options.exclude), columns)
        columns = list(table)
    chosen = table.filter([*keys.values(), *columns])
    hints.warn_of_needed_options(chosen, keys, options)
    changes = None
    if options.clean:
        cleaned = cleaning.run(chosen, keys, options)
        table, changes = cleaned.data, cleaned.changes
        columns = [name for name in columns if name in table]
    elif options.transform and keys:
        raise DataError("--transform would run across subjects. With --clean it stays within each.")
    elif options.transform:
        return transform(table[columns], options.transform), None
    if not keys:
        return table[columns], changes
    table = table.drop(
        columns=[n for n in options.exclude if n in table and n not in keys.values()]
    )
    series = columns if options.columns else None  # otherwise identifiers are left out
    data = segments(table, columns=series, center=center, repeated=options.repeated, **keys)
    return data, changes
