"""The network on a circle, and as heat maps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from lagweave._support.arrays import Floats, Ints, Name
from lagweave.errors import DataError, listing
from lagweave.plots.style import GREY, GROUPS, NEGATIVE, POSITIVE, Axes, Figure, grid, label, single

_LABELLED_UP_TO, _ARROWS_UP_TO = 70, 250


def group_of_each(groups: Any, names: Sequence[Name]) -> list[Any] | None:
    """Each series' group, from a mapping name -> group or group -> names, or from a list."""
    if groups is None:
        return None
    if hasattr(groups, "to_dict") and set(names) <= set(groups.index):
        groups = groups.to_dict()
    if not isinstance(groups, Mapping):
        if len(groups) != len(names):
            raise DataError(f"groups has {len(groups)} entries for {len(names)} series.")
        return list(groups)
    if all(isinstance(members, list | tuple | set) for members in groups.values()):
        groups = {name: group for group, members in groups.items() for name in members}
    if missing := [name for name in names if name not in groups]:
        raise DataError(f"groups does not place {listing(missing)}.")
    return [groups[name] for name in names]


def draw_network(
    edges: dict[str, Any], strengths: Floats, names: Sequence[Name], groups: Any, ax: Axes | None
) -> Figure:
    d, membership = len(names), group_of_each(groups, names)
    ax = single(ax, *((7, 6) if d <= 30 else (11, 10)))
    angles = _angles(edges, d, membership)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    size = float(np.clip(2600 / d, 8, 170))
    _draw_edges(ax, edges, strengths, points, size)

    kinds = list(dict.fromkeys(membership or []))
    colours = [GROUPS[kinds.index(g) % len(GROUPS)] for g in membership] if membership else GREY
    has_own_lag = np.isin(np.arange(d), edges["source"][edges["source"] == edges["target"]])
    ax.scatter(*points.T, s=size, c=colours, linewidths=0, zorder=3)
    if d <= _LABELLED_UP_TO:
        ax.scatter(
            *points[has_own_lag].T, s=2.3 * size, facecolors="none", edgecolors=GREY, zorder=3
        )
        for name, angle in zip(names, angles, strict=True):
            _outside(ax, name, angle, turned=d > 16, fontsize=10 if d <= 30 else 8)
    elif membership:
        for kind in kinds:
            _outside(
                ax, kind, angles[[g == kind for g in membership]].mean(), turned=False, fontsize=10
            )

    def key(text: str, **style: Any) -> Any:
        return ax.plot([], [], **{"color": GREY} | style, label=text)[0]

    keys = (
        [key("positive", color=POSITIVE), key("negative", color=NEGATIVE)]
        if edges["directed"].any() or (edges["weight"] < 0).any()
        else []
    )
    if (edges["lag"] > 0).any():
        keys += [key("lagged"), key("same time", linestyle="--")]
    if d <= _LABELLED_UP_TO:
        keys += (
            [key("own lags", marker="o", linestyle="", fillstyle="none")]
            if has_own_lag.any()
            else []
        )
        keys += [
            key(f" {label(g)}", color=GROUPS[k % len(GROUPS)], marker="o", linestyle="")
            for k, g in enumerate(kinds)
        ]
    if keys:
        ax.legend(
            handles=keys,
            loc="upper center",
            bbox_to_anchor=(0.5, 0.02),
            ncols=5,
            frameon=False,
            fontsize=9,
        )
    ax.set(xlim=(-1.5, 1.5), ylim=(-1.35, 1.35), aspect="equal")
    ax.set_axis_off()
    return ax.figure


def _angles(edges: dict[str, Any], d: int, membership: list[Any] | None) -> Floats:
    """Each node's angle, clockwise from the top: by group, or with linked series close by."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    order: Ints = np.arange(d)
    if d > 30:
        links = sparse.csr_matrix(
            (np.ones(len(edges["lag"])), (edges["source"], edges["target"])), (d, d)
        )
        order = reverse_cuthill_mckee(links)
    kinds = list(dict.fromkeys(membership or [0]))
    group = np.array([kinds.index(g) for g in membership or [0] * d])
    order, gap = order[np.argsort(group[order], kind="stable")], d / 60 * (len(kinds) > 1)
    return np.pi / 2 - 2 * np.pi * (np.argsort(order) + gap * group) / (d + gap * len(kinds))


def _outside(ax: Axes, text: object, angle: float, *, turned: bool, fontsize: int) -> None:
    x, y = np.cos(angle), np.sin(angle)
    side = "center" if abs(x) < 0.15 and not turned else "left" if x >= 0 else "right"
    rotation = np.degrees(angle) + 180 * (x < 0) if turned else 0
    radius = 1.06 if turned else 1.13
    ax.text(
        radius * x,
        radius * y,
        label(text),
        ha=side,
        va="center",
        rotation=rotation,
        rotation_mode="anchor",
        fontsize=fontsize,
    )


def _draw_edges(
    ax: Axes, edges: dict[str, Any], strengths: Floats, points: Floats, size: float
) -> None:
    """Draw the strongest edge of each kind between each pair, with the strongest on top."""
    from matplotlib.collections import LineCollection
    from matplotlib.patches import FancyArrowPatch

    is_lagged = edges["lag"] > 0
    strongest = {
        (edges["source"][k], edges["target"][k], is_lagged[k]): k for k in np.argsort(strengths)
    }
    shown = np.array(
        sorted((k for (a, b, _), k in strongest.items() if a != b), key=strengths.__getitem__),
        np.intp,
    )
    if not len(shown):
        return
    shares = strengths[shown] / strengths[shown].max()
    start = points[edges["source"][shown]]
    end = points[edges["target"][shown]]
    colours = np.where(edges["weight"][shown] >= 0, POSITIVE, NEGATIVE)
    styles = np.where(is_lagged[shown] | ~is_lagged.any(), "-", "--")
    if len(shown) > _ARROWS_UP_TO:
        t = np.linspace(0, 1, 24)[:, None, None]
        bend = (start + end) / 2 * (0.85 - 0.4 * np.linalg.norm(start - end, axis=1, keepdims=True))
        curves = ((1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * end).swapaxes(0, 1)
        alphas = np.clip(0.08 + 1.5 * shares, 0, 0.8)
        ax.add_collection(
            LineCollection(
                list(curves),
                colors=colours,
                linestyles=list(styles),
                linewidths=0.3 + 1.2 * shares,
                alpha=alphas,
            )
        )
        return
    gap = size**0.5  # in points, between an arrow's ends and the centres of its nodes
    for k, edge in enumerate(shown):
        arrow = FancyArrowPatch(start[k], end[k], mutation_scale=15, shrinkA=gap, shrinkB=gap)
        arrow.set_arrowstyle("-|>" if edges["directed"][edge] else "-")
        arrow.set_connectionstyle(f"arc3,rad={0.16 * is_lagged[edge]}")
        arrow.set(color=colours[k], alpha=0.85)
        arrow.set(linestyle=styles[k], linewidth=0.7 + 2.6 * shares[k])
        ax.add_patch(arrow)


def draw_matrices(values: Floats, lags: Ints, names: Sequence[Name], title: str, ax: Any) -> Figure:
    """A panel for each lag. values: (lags, d, d), signed unless they are probabilities."""
    d, columns, limit = len(names), min(len(lags), 3), np.abs(values).max() or 1
    side = 3.8 if d <= 20 else 7
    panels = grid(ax, -(-len(lags) // columns), columns, (side + 0.5, side))
    if len(panels) < len(lags):
        raise DataError(f"ax must hold {len(lags)} axes, one for each lag.")
    scale = (
        {"cmap": "Blues", "vmin": 0, "vmax": 1}
        if title == "probability"
        else {"cmap": "RdBu", "vmin": -limit, "vmax": limit}
    )
    for panel, lag, matrix in zip(panels, lags, values, strict=False):
        image = panel.imshow(matrix, interpolation="nearest", **scale)
        panel.set(title=f"lag {lag}", xlabel="source", ylabel="target")
        if d <= 40:
            panel.set_xticks(range(d), map(label, names), rotation=90)
            panel.set_yticks(range(d), map(label, names))
    for panel in panels[len(lags) :]:
        panel.set_axis_off()
    panels[0].figure.colorbar(image, ax=panels, label=title, shrink=0.6)
    return panels[0].figure
