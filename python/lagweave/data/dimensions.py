"""xarray's arrays and datasets, read by the names of their dimensions."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from lagweave.data.time.labels import as_dates, is_dated
from lagweave.errors import DataError, listing

_TIME = ("time", "date", "datetime", "timestamp", "timepoint", "t", "period", "day", "week")
_TIME_AT_LAST = ("month", "quarter", "year", "sample", "step", "frame", "obs", "observation")
_RECORDING = ("recording", "epoch", "trial", "subject", "participant", "person", "session", "run")


def to_frame(data: Any) -> pd.DataFrame:
    """(time, series). A dataset's variables stand side by side."""
    time = _time_dimension(data)
    if (recording := _recording_dimension(data)) is not None:
        raise DataError(
            f"Dimension {recording!r} holds several recordings, where one table is needed. "
            f"Take one at a time: data.isel({recording}=0)."
        )
    if not hasattr(data, "data_vars"):
        return _array_frame(data, time)
    # Variables that do not run through time, and the bounds of the times, describe the data.
    frames = {
        name: _array_frame(array, time)
        for name, array in data.data_vars.items()
        if time in array.dims and not (array.ndim > 1 and array.dtype.kind in "MO")
    }
    if not frames:
        raise DataError(f"No variable of the dataset holds numbers along {time!r}.")
    parts = (
        frame.set_axis([f"{name}_{label}" for label in frame], axis=1)
        if frame.shape[1] > 1
        else frame.set_axis([name], axis=1)
        for name, frame in frames.items()
    )
    return pd.concat(parts, axis=1)


def split_recordings(data: Any) -> dict[Hashable, Any] | None:
    """By their labels, or by position if those repeat. None for a single recording."""
    if (dimension := _recording_dimension(data)) is None:
        return None
    labels = data.get_index(dimension)
    keys = labels if labels.is_unique else range(len(labels))
    return {key: data.isel({dimension: k}) for k, key in enumerate(keys)}


def to_long_frame(data: Any) -> pd.DataFrame:
    """With the recording, if there are several, as the first level of the index."""
    if (recordings := split_recordings(data)) is None:
        return to_frame(data)
    frames = {key: to_frame(recording) for key, recording in recordings.items()}
    return pd.concat(frames, names=[_recording_dimension(data)])


def _array_frame(array: Any, time: Hashable) -> pd.DataFrame:
    others = [name for name in array.dims if name != time]
    if len(others) > 1:
        array = array.squeeze([name for name in others if array.sizes[name] == 1])
        others = [name for name in array.dims if name != time]
    if len(others) > 1:
        raise DataError(
            f"Besides {time!r}, the data has the dimensions {listing(others)}. If each combination "
            f"is a series, pass data.stack(series={others!r}). If {others[0]!r} tells recordings "
            f"apart, pass data.rename({{{others[0]!r}: 'recording'}})."
        )
    values = array.transpose(time, *others).to_numpy().reshape(array.sizes[time], -1)
    if others and others[0] in array.indexes:
        labels = array.indexes[others[0]]
        names = ["_".join(map(str, k)) if isinstance(k, tuple) else k for k in labels]
    elif not others and array.name is not None:
        names = [array.name]
    else:
        names = [f"y{k}" for k in range(values.shape[1])]
    return pd.DataFrame(values, _row_labels(array, time), names)


def _row_labels(data: Any, dimension: Hashable) -> pd.Index:
    """Its dates if it has any, which may be a coordinate of another name."""
    index = data.get_index(dimension)
    if not is_dated(index):
        for name, coordinate in data.coords.items():
            if coordinate.dims == (dimension,) and coordinate.dtype.kind == "M":
                return pd.DatetimeIndex(coordinate.to_numpy(), name=name)
    return index


def _time_dimension(data: Any) -> Hashable:
    """The one named so, or else dated; failing those, the first that could be time."""
    dimensions = list(data.dims)
    if not dimensions:
        raise DataError("The data is a single value: it has no dimension for time.")
    labels = {name: _row_labels(data, name) for name in dimensions}
    candidates = [
        *_named(dimensions, _TIME),
        *(name for name, own in labels.items() if is_dated(own) or as_dates(own) is not None),
        *_named(dimensions, _TIME_AT_LAST),
    ]
    if candidates:
        return candidates[0]
    if len(dimensions) > 2:
        raise DataError(
            f"None of the dimensions {listing(dimensions)} is evidently time. Name the one that "
            f"is, as in data.rename({{{dimensions[-1]!r}: 'time'}})."
        )
    return next((name for name, own in labels.items() if own.dtype.kind in "iuf"), dimensions[0])


def _recording_dimension(data: Any) -> Hashable | None:
    """An array of two dimensions is one table, whatever their names."""
    if len(data.dims) < (2 if len(getattr(data, "data_vars", ())) > 1 else 3):
        return None
    time = _time_dimension(data)
    return next((name for name in _named(list(data.dims), _RECORDING) if name != time), None)


def _named(dimensions: list[Hashable], words: tuple[str, ...]) -> list[Hashable]:
    """Those called by one of the words, or by its plural, in the order of the words."""
    return [
        name for word in words for name in dimensions if str(name).lower() in (word, f"{word}s")
    ]
