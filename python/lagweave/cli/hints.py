"""All the options that a file needs, in one message. The library's errors name one at a time."""

import shlex
from argparse import Namespace

import numpy as np
import pandas as pd

from lagweave.data.identifiers import evident_keys
from lagweave.errors import warn


def warn_of_needed_options(table: pd.DataFrame, keys: dict[str, str], options: Namespace) -> None:
    """`table` holds the keys and the chosen columns."""
    if table.attrs.get("transform_codes") and not options.transform:
        warn(
            "The file has a row of codes that make its series stationary, as FRED-MD does. To "
            "apply them, and deal with late starts, identities and outliers, give --transform "
            "codes --clean. For the series as they are, give --transform none."
        )
    numbers = table.select_dtypes("number")
    found = keys or evident_keys(numbers.to_numpy(float, na_value=np.nan), list(numbers))
    if "subject" not in found or any(name not in table for name in found.values()):
        return
    needed = [] if keys else [f"--{key} {shlex.quote(str(name))}" for key, name in found.items()]
    if "beep" in found and options.repeated == "raise" and table.duplicated(found.values()).any():
        needed.append("--repeated mean")
    if not (options.missing or options.clean) and numbers.isna().any(axis=None):
        needed.append("--missing drop")
    if len(needed) > 1:
        warn(f"The file holds several subjects. To fit them, give {' '.join(needed)}.")
