"""Trees of earlier formats, rewritten step by step as trees of the present one.

A step knows stored names only, and never the classes, so it stays right as the code changes.
"""

import re
from collections.abc import Callable
from typing import Any, TypeAlias

import pandas as pd

from lagweave.errors import warn
from lagweave.results.storage.zones import is_key, key_in_path

Node: TypeAlias = dict[str, Any]

# Format 1 tagged lagweave's own parts with the names of their classes.
_TAGS_OF_1 = {
    **{tag: tag for tag in ("array", "float", "tuple", "dict", "table", "sparse")},
    **{tag: f"index.{tag}" for tag in ("range", "periods", "dates", "labels", "levels")},
    "Process": "equation",
    "Sample": "sample",
    "Segments": "segments",
    "Csr": "compressed_rows",
    "PLVARFit": "plvar.fit",
    "Structure": "plvar.graphs",
    "VARFit": "var.fit",
    "Regression": "var.regression",
    "CausalFit": "causal.fit",
    "Paths": "causal.paths",
    "BGVARFit": "bgvar.fit",
    "Draws": "bgvar.draws",
    "VARMAFit": "varma.fit",
    "SpectralFit": "spectral.fit",
    "LatentFit": "latent.fit",
}


def _from_1(node: Any) -> Any:
    if isinstance(node, list):
        return [_from_1(item) for item in node]
    if not isinstance(node, dict):
        return node
    if (tag := node["type"]) == "text":
        return node["text"]
    if tag not in _TAGS_OF_1:
        raise ValueError(f"format 1 has no {tag!r}")
    node = {name: _from_1(part) for name, part in node.items()} | {"type": _TAGS_OF_1[tag]}
    if tag == "dates":
        node["zone"] = node["zone"] and _zone_from_text(node["zone"])
        node["freq"] = node["freq"] and _frequency_from_text(node["freq"])
    if tag == "Process":
        node["lags"] = {"type": "lags", "matrix": node["lags"]}
        form = "precision" if node["noise"]["type"] == "sparse" else "covariance"
        node["noise"] = {"type": "noise", form: node["noise"]}
        return {"type": "process", "equation": node}
    if tag == "PLVARFit":
        node["graphs"] = node.pop("structure")
    return node


def _zone_from_text(text: str) -> Node:
    """Format 1 held `str(zone)`."""
    if text in ("tzutc()", "tzlocal()"):
        return {"type": "zone", "library": f"dateutil.{text[2:-2]}"}
    if match := re.fullmatch(r"tzoffset\((?:None|['\"](.*)['\"]), (-?\d+)\)", text):
        return _fixed_zone("dateutil", int(match[2]), match[1])
    if match := re.fullmatch(r"pytz\.FixedOffset\((-?\d+)\)", text):
        return _fixed_zone("pytz", 60 * int(match[1]))
    if match := re.fullmatch(r"UTC(?:([+-])(\d\d):(\d\d)(?::(\d\d))?)?", text):
        hours, minutes, seconds = (int(digits or 0) for digits in match.groups()[1:])
        sign = -1 if match[1] == "-" else 1
        return _fixed_zone("datetime", sign * (3600 * hours + 60 * minutes + seconds))
    if match := re.fullmatch(r"tzfile\(['\"](.*)['\"]\)", text):
        if _is_known(key := key_in_path(match[1].replace("\\\\", "/"))):
            return {"type": "zone", "library": "dateutil", "key": key}
    elif _is_known(text):
        return {"type": "zone", "library": "pandas", "key": text}
    warn(
        f"The file names its time zone, {text!r}, but does not hold the offset. "
        "Its dates are the right instants, given in UTC."
    )
    return _fixed_zone("datetime", 0)


def _fixed_zone(library: str, seconds: int, name: str | None = None) -> Node:
    offset = {"type": "timedelta", "microseconds": seconds * 10**6}
    return {"type": "zone", "library": library, "offset": offset, "name": name}


def _is_known(key: str) -> bool:
    try:
        return is_key(key) and not key.startswith("dateutil/") and bool(pd.Timestamp(0, tz=key).tz)
    except (KeyError, ValueError, OSError):
        return False


def _frequency_from_text(text: str) -> Node | str:
    """Format 1 held `freqstr`: a name that pandas reads, or else as `<DateOffset: months=1>`."""
    match = re.fullmatch(r"<(?:(\d+) \* )?DateOffsets?(?:: (\w+=-?\d+(?:, \w+=-?\d+)*))?>", text)
    if not match:
        return text
    pairs = re.findall(r"(\w+)=(-?\d+)", match[2] or "")
    keywords = {"keys": [key for key, _ in pairs], "values": [int(value) for _, value in pairs]}
    return {
        "type": "frequency",
        "rule": "DateOffset",
        "n": int(match[1] or 1),
        "normalize": False,
        "keywords": {"type": "dict", **keywords},
    }


_STEPS: tuple[Callable[[Any], Any], ...] = (_from_1,)  # step k leads from format k + 1 to the next

VERSION = len(_STEPS) + 1


def migrate(tree: Any, version: int) -> Any:
    if version not in range(1, VERSION + 1):
        raise ValueError(f"there is no format {version}")
    for step in _STEPS[version - 1 :]:
        tree = step(tree)
    return tree
