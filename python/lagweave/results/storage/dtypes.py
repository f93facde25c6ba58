"""The dtypes of labels that no plain array holds: text, nullable numbers and Arrow's."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from lagweave.errors import warn

_ARROW_WITH_SETTINGS = {
    "timestamp": ("unit", "tz"),
    "decimal128": ("precision", "scale"),
    "decimal256": ("precision", "scale"),
}


def describe_dtype(dtype: Any) -> list[Any]:
    """The dtype's family, and then its settings."""
    if isinstance(dtype, pd.StringDtype):
        return ["text", dtype.storage, "NA" if dtype.na_value is pd.NA else "nan"]
    if isinstance(dtype, pd.ArrowDtype):
        return ["arrow", *_describe_arrow(dtype.pyarrow_dtype)]
    return ["named", str(dtype)]


def build_dtype(family: str, *settings: Any) -> Any:
    """The dtype, or None to leave the choice to pandas."""
    if family == "text":
        return _text(*settings)
    if family == "arrow":
        if find_spec("pyarrow"):
            return pd.ArrowDtype(_arrow(*settings))
        warn("The row labels had an Arrow dtype. Install pyarrow to load them with it.")
        return None
    dtype = pd.api.types.pandas_dtype(*settings)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        raise ValueError(f"it declares labels of dtype {dtype}")  # which could claim any width
    return dtype


def _text(storage: str, missing: str) -> Any:
    storage = storage if find_spec("pyarrow") else "python"
    if missing == "NA" or storage == "pyarrow_numpy":
        return pd.StringDtype(storage)
    try:
        return pd.StringDtype(storage, na_value=np.nan)
    except TypeError:  # before pandas 2.3, such text is held as objects
        return object


def _describe_arrow(arrow: Any) -> list[Any]:
    name = str(arrow).partition("[")[0].partition("(")[0].partition("<")[0]
    if name == "dictionary":
        return [name, str(arrow.index_type), _describe_arrow(arrow.value_type), arrow.ordered]
    if name in _ARROW_WITH_SETTINGS:
        return [name, *(getattr(arrow, setting) for setting in _ARROW_WITH_SETTINGS[name])]
    return [str(arrow)]


def _arrow(name: str, *settings: Any) -> Any:
    pyarrow = import_module("pyarrow")
    if name == "dictionary":
        codes, values, ordered = settings
        return pyarrow.dictionary(_arrow(codes), _arrow(*values), ordered)
    if name in _ARROW_WITH_SETTINGS:
        return getattr(pyarrow, name)(*settings)
    return pyarrow.type_for_alias(name)
