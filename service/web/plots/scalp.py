"""Scalp maps, for channels with standard names."""

from collections.abc import Sequence
from functools import cache

import mne
import numpy as np
from markupsafe import Markup

from neuroselect.schemas.results import Pattern
from pipelines.search.montage import site
from service.web.plots.canvas import canvas, name, to_svg

_FEWEST = 4
_HEAD_M = 0.095
_DARK = "#15191d"  # on the map itself, which is the same in light and dark


@cache
def _positions() -> dict[str, tuple[float, float]]:
    """Each site as seen from above, with Fpz, T7, T8 and Oz on the head's outline."""
    known = mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage("spherical_1005" if "spherical_1005" in known else "standard_1005")
    points, places = montage.get_positions()["ch_pos"], {}
    centre = np.mean([points[label] for label in ("Fpz", "Oz", "T7", "T8")], axis=0)
    for label, point in points.items():
        x, y, z = point - centre
        radius, angle = _HEAD_M * np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
        places[label.lower()] = (radius * np.cos(angle), radius * np.sin(angle))
    older = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
    return places | {old: places[new] for old, new in older.items()}


def scalp_maps(patterns: Sequence[Pattern]) -> dict[str, Markup]:
    """Empty where too few channels have a known place for a map to mean anything."""
    if not patterns:
        return {}
    channels, known = patterns[0].channels, _positions()
    placed = {known[site(channel)]: number for number, channel in enumerate(channels) if site(channel) in known}
    places, numbers = np.array(list(placed)), list(placed.values())
    if len(placed) < _FEWEST or np.linalg.matrix_rank(places - places.mean(axis=0), tol=0.005) < 2:
        return {}
    names = [channels[number] for number in numbers]
    return {pattern.name: _map(np.array(pattern.values)[numbers], places, names) for pattern in patterns}


def _map(values: np.ndarray, places: np.ndarray, names: list[str]) -> Markup:
    # Weak patterns stay pale, so that noise does not look like a finding.
    limit = max(0.5, float(np.abs(values).max()))
    with canvas(330, 260) as (figure, axes), mne.use_log_level("error"):
        image, _ = mne.viz.plot_topomap(
            values, places, axes=axes, show=False, sphere=_HEAD_M, cmap="RdBu_r", vlim=(-limit, limit), sensors=False
        )
        axes.scatter(*places.T, s=4, color=_DARK, linewidths=0, zorder=5)
        extremes = list(dict.fromkeys([int(values.argmax()), int(values.argmin())]))
        for number in extremes:
            axes.annotate(
                f"{name(names[number], 8)} {values[number]:+.2f}",
                tuple(places[number]),
                (0, 9 if number == extremes[0] else -18),
                textcoords="offset points",
                ha="center",
                color=_DARK,
                fontsize=11,
                bbox={"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none", "alpha": 0.9},
                zorder=6,
            )
        bar = figure.colorbar(image, ax=axes, shrink=0.7, ticks=[-limit, 0, limit], format="%+.1f")
        bar.outline.set_visible(False)  # type: ignore[operator]
        told = ", ".join(f"{names[number]} {values[number]:+.2f}" for number in extremes)
        return to_svg(figure, f"Scalp map, nose up. Highest and lowest: {told}.")
