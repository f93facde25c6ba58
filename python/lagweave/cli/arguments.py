"""The commands and their options."""

import argparse
from pathlib import Path
from typing import NoReturn

from lagweave.cli import commands
from lagweave.data.transforms import RULES
from lagweave.errors import listing
from lagweave.estimators.registry import METHODS
from lagweave.kernels._config import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lagweave: error: {message} (see {self.prog} --help)\n")


def order(text: str) -> int | tuple[int, ...]:
    return tuple(map(int, text.split(","))) if "," in text else int(text)


def header(text: str) -> int | str | None:
    return None if text.lower() == "none" else text if text == "infer" else int(text)


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def parser() -> argparse.ArgumentParser:
    main = _Parser(prog="lagweave", description="Find the network behind many time series.")
    main.add_argument("--version", action="version", version=f"lagweave {__version__}")
    add = main.add_subparsers(required=True, metavar="COMMAND").add_parser
    add("demo", help="learn a network from the bundled US macro data").set_defaults(
        run=commands.demo
    )

    fit = add("fit", help="fit a model to a CSV, TSV, Excel or Parquet file", allow_abbrev=False)
    fit.set_defaults(run=commands.fit)
    _add_fit_options(fit)

    forecast = add("forecast", help="forecast from a saved model, as CSV")
    forecast.set_defaults(run=commands.forecast)
    forecast.add_argument("model", type=Path)
    forecast.add_argument("--steps", type=int, default=10)
    forecast.add_argument("--level", type=float, default=0.95, help="of the intervals")

    info = add("info", help="describe a saved model, or this installation")
    info.set_defaults(run=commands.info)
    info.add_argument("model", type=Path, nargs="?")
    for command in (fit, forecast, info):
        command.add_argument("--json", action="store_true", help="print JSON instead")
    return main


def _add_fit_options(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("file", type=Path)
    fit.add_argument(
        "--out", type=Path, metavar="DIR", help="write edges, GraphML, model and figure"
    )
    fit.add_argument("--force", action="store_true", help="overwrite those files")

    model = fit.add_argument_group("the model").add_argument
    model("--method", choices=METHODS, default="plvar")
    model("--order", type=order, help="the number of lags; P,Q for varma")
    model("--max-order", type=order, help="the largest order to try")
    without = [name for name, method in METHODS.items() if not method.has_setting("criterion")]
    model("--fdr", type=float, metavar="RATE", help="for plvar: keep edges that hold up, as 0.05")
    model("--criterion", help=f"for all methods but {listing(without)}")
    model("--trend", choices=("n", "c", "ct"), default="c")
    model("--seed", type=int)
    model("--threads", type=int)

    data = fit.add_argument_group("the data").add_argument
    data("--columns", type=names, metavar="A,B", help="the series to use")
    data("--exclude", type=names, metavar="A,B", default=[], help="the series to leave out")
    data("--transform", choices=("codes", *RULES), help='"codes" uses those in a FRED-MD file')
    data("--missing", choices=("raise", "drop"), default="raise")
    data("--sort", action="store_true", help="sort the rows by date")
    for key in ("subject", "day", "beep"):
        data(f"--{key}", metavar="COLUMN")
    data(
        "--repeated",
        choices=("raise", "first", "last", "mean"),
        default="raise",
        help="for repeated keys",
    )

    file = fit.add_argument_group("the file, where it is ambiguous").add_argument
    file(
        "--na-values", type=names, metavar="A,B", default=[], help="codes for missing, such as -200"
    )
    file("--dayfirst", type=str.lower, choices=("true", "false"), nargs="?", const="true")
    file("--decimal", choices=(".", ","), metavar="MARK")
    file("--sep")
    file("--encoding")
    file("--header", type=header, default="infer", metavar="ROW", help='from 0, or "none"')
    file("--sheet", default=0)
    file("--repeated-names", choices=("raise", "number"), default="raise")
