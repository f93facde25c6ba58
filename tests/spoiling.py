"""Ways to spoil the arguments of a call, one argument or one field of a struct at a time.

A fault makes an argument wrong, so the call must be refused. A distortion may leave it valid, so
the call need only survive.
"""

import numpy as np


def with_entry(array, position, entry):
    changed = array.copy()
    changed.flat[position] = entry
    return changed


def faults(value):
    """By name, the faults that suit this value's type."""
    found = {"none": None, "text": "text"}
    if isinstance(value, np.ndarray):
        found |= {"empty": value[:0], "shorter": value[:-1], "extra axis": value[None]}
        found |= {"doubled": np.concatenate([value, value]), "ragged": [[1, 2], [3]]}
        if value.ndim > 1:
            found |= {"no columns": value[..., :0].copy(), "narrower": value[..., :-1].copy()}
        if value.dtype.kind == "i":
            found |= {"negative": with_entry(value, 0, -1), "large": with_entry(value, -1, 1000)}
    elif isinstance(value, list):
        found |= {"empty": [], "shorter": value[:-1], "doubled": 2 * value}
    elif isinstance(value, float):
        found |= {"negative": -1.0, "nan": np.nan}
    elif isinstance(value, int) and not isinstance(value, bool):
        found |= {"negative": -1, "large": 1000, "fraction": 2.5, "beyond 64 bits": 10**30}
    return found


def non_finite(value):
    """Further faults, for a function that promises to check its numbers."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return {"nan": with_entry(value, 0, np.nan), "infinite": with_entry(value, -1, np.inf)}
    return {"nan": np.nan, "infinite": np.inf, "complex": 1j, "mapping": {}}


def distortions(value):
    found = {}
    if isinstance(value, np.ndarray):
        found = {"reversed": value[::-1], "transposed": value.T, "zero": 0 * value, "minus": -value}
        if value.dtype.kind == "f":
            with np.errstate(all="ignore"):
                found |= {"huge": value * 1e300, "tiny": value * 1e-310}
            entries = (np.nan, np.inf, 1e300)
        else:
            found |= {"shifted": value + 1, "huge": value.astype(np.int64) + 2**62}
            entries = (-1, 1000)
        for end in (0, -1):
            found |= {f"{entry} at {end}": with_entry(value, end, entry) for entry in entries}
    elif isinstance(value, float):
        found = {"zero": 0.0, "infinite": np.inf}
    elif isinstance(value, int):
        found = {"zero": 0, "one less": value - 1, "one more": value + 1}
    return found


def spoiled_calls(arguments, spoil):
    """Yields (path, kind, arguments), with the part at that path replaced from `spoil(part)`."""
    for name, value in arguments.items():
        for path, kind, wrong in _spoiled(name, value, spoil):
            yield path, kind, arguments | {name: wrong}


def _spoiled(path, value, spoil):
    yield from ((path, kind, wrong) for kind, wrong in spoil(value).items())
    if isinstance(value, list):
        for inner, kind, wrong in _spoiled(f"{path}[0]", value[0], spoil):
            yield inner, kind, [wrong, *value[1:]]
    for field in getattr(value, "_fields", ()):
        for inner, kind, wrong in _spoiled(f"{path}.{field}", getattr(value, field), spoil):
            yield inner, kind, value._replace(**{field: wrong})
