"""The `lagweave` command."""

import argparse
from collections.abc import Sequence

from lagweave._config import __version__
from lagweave.datasets import us_macro
from lagweave.estimators.plvar.estimator import PLVAR


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="lagweave", description="Find the network behind many time series."
    )
    parser.add_argument("--version", action="version", version=f"lagweave {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("demo", help="learn a network from the bundled US macro data")
    parser.parse_args(arguments)
    print("US quarterly macroeconomic series, 1959 to 2009 (FRED and BLS)\n")
    print(PLVAR().fit(us_macro()).summary())
    return 0
