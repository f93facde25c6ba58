"""Colours, labels and axes that all figures share."""

from typing import Any, TypeAlias

from lagweave.errors import DataError

Axes: TypeAlias = Any
Figure: TypeAlias = Any

# Okabe and Ito's colours, then Tol's, which stay distinct under common colour blindness.
POSITIVE, NEGATIVE, GREY = "#0072B2", "#D55E00", "#555555"
GROUPS = [
    "#E69F00",
    "#56B4E9",
    "#009E73",
    "#CC79A7",
    "#332288",
    "#999933",
    "#882255",
    "#44AA99",
    "#F0E442",
    "#000000",
]


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError(
            'Plots need matplotlib: install lagweave with its "plot" extra.'
        ) from None
    return pyplot


def label(name: object) -> str:
    """A user's text, escaped so that matplotlib does not typeset it as mathematics."""
    text = str(name)
    return (text if len(text) <= 28 else text[:27] + "…").replace("$", r"\$")


def single(ax: Axes | None, width: float, height: float) -> Axes:
    return pyplot().subplots(figsize=(width, height), layout="constrained")[1] if ax is None else ax


def grid(ax: Any, rows: int, columns: int, size: tuple[float, float], **sharing: Any) -> list[Axes]:
    """The panels row by row: the caller's `ax` if given, or else those of a new figure."""
    if ax is None:
        figsize = max(size[0] * columns, 4.5), max(size[1] * rows, 3)
        ax = pyplot().subplots(
            rows, columns, figsize=figsize, layout="constrained", squeeze=False, **sharing
        )[1]
    panels = list(ax.flat) if hasattr(ax, "flat") else list(ax) if isinstance(ax, list) else [ax]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
    return panels


def choose(setting: str, wanted: Any, names: list[Any], most: int) -> list[int]:
    """Positions of the series to draw, refusing more than can be read."""
    wanted = (
        names if wanted is None else [wanted] if isinstance(wanted, str | int) else list(wanted)
    )
    if not wanted or len(wanted) > most or any(name not in names for name in wanted):
        raise DataError(
            f"Give {setting}= as 1 to {most} of the series' names; more panels would be illegible."
        )
    return [names.index(name) for name in wanted]
