"""Finding the rates of flickering lights in trials, without their labels."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage, signal

from neuroselect.runtime.ops import TINY, Array
from neuroselect.runtime.ops.flicker import Flatten, sphere

RESOLUTION = 0.05
LOWEST, HIGHEST = 5.0, 45.0
# In robust standard deviations of the spectrum. Rhythms of the brain are too broad to reach the first.
CLEAR, FAINT = 8.0, 4.0
MAINS = (50.0, 60.0)


def sharpness(windows: Array, sfreq: float) -> tuple[Array, Array]:
    """(n, channels, samples) -> frequencies, and each trial's power over the neighbours', (n, frequencies).

    At each frequency a trial's channels are combined in the way that suits it best.
    """
    x = sphere(Flatten(12)(windows, sfreq))
    size = round(sfreq / RESOLUTION)
    freqs = fft.rfftfreq(size, 1 / sfreq)
    kept = freqs <= 2 * HIGHEST + 2
    power = np.array([(abs(fft.rfft(trial, size)[:, kept]) ** 2).sum(axis=0) for trial in x])
    # The neighbours lie just outside the width of a pure tone, on both sides; a slope is not a peak.
    width = round(sfreq / x.shape[-1] / RESOLUTION)
    smooth = ndimage.uniform_filter1d(power.mean(axis=0), 2 * width + 1, mode="nearest")
    positions = np.arange(power.shape[1])
    sides = [smooth[np.clip(positions + side * 2 * width, 0, positions[-1])] for side in (-1, 1)]
    return freqs[kept], power / (np.maximum(*sides) + TINY)


def find_flicker(windows: Array, sfreq: float, most: int) -> tuple[list[float], bool]:
    """Up to `most` flicker rates, and whether the strongest is beyond doubt."""
    freqs, ratios = sharpness(windows, sfreq)
    # Each light is looked at in some trials only, whereas electrical interference is in all of them.
    ordered = np.sort(ratios, axis=0)
    third = max(1, len(ordered) // 3)
    strong, weak = ordered[-third:].mean(axis=0), ordered[:third].mean(axis=0)
    z = _standard(strong - weak)
    z[_standard(weak) > np.maximum(FAINT, z)] = 0
    for mains in MAINS:
        z[abs(freqs - mains) < 1] = 0

    doubled = np.interp(2 * freqs, freqs, ndimage.maximum_filter1d(z, 3), right=0.0)
    # A light may show more at its second harmonic, but half of its own rate shows nothing.
    score = z + np.clip(doubled, 0, 2 * np.maximum(z, 0))
    score[(freqs < LOWEST) | (freqs > min(HIGHEST, 0.45 * sfreq))] = 0
    peaks = signal.find_peaks(score, height=FAINT, distance=max(1, round(0.4 / RESOLUTION)))[0]
    found: list[float] = []
    for peak in peaks:
        if not _harmonic(float(freqs[peak]), found):
            found.append(float(freqs[peak]))
    found = sorted(found, key=lambda hz: -score[round(hz / RESOLUTION)])[:most]
    return sorted(_tidy(hz) for hz in found), bool(found) and bool(score[peaks].max() >= CLEAR)


def _standard(values: Array) -> Array:
    values = values - ndimage.median_filter(values, round(6 / RESOLUTION), mode="reflect")
    return np.asarray(values / (1.4826 * np.median(abs(values)) + TINY))


def _harmonic(frequency: float, lower: Sequence[float]) -> bool:
    return any(abs(frequency / k - base) < 0.12 for base in lower for k in (2, 3, 4))


def _tidy(frequency: float) -> float:
    """People choose round rates, and the spectrum places a peak only to within a step or so."""
    return float(round(frequency)) if abs(frequency - round(frequency)) < 0.11 else round(frequency, 2)
