"""The signal check: is each electrode picking up something that could be EEG?"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from neuroselect.live.sources.base import Source

SECONDS = 3.0
FLAT_UV = 0.3
NOISY_UV = 100.0
HUM_UV = 50.0
RAIL_UV = 187_500.0  # where OpenBCI's amplifiers saturate, at their default gain
ADVICE = {
    "good": "",
    "missing": "samples are missing: check the link",
    "railed": "at the amplifier's limit: reseat it and the reference",
    "flat": "no signal: check its lead, or the stream's unit",
    "mains hum": "improve its contact, and move away from cables",
    "noisy": "improve its contact, and keep still",
}


@dataclass(frozen=True)
class ChannelCheck:
    name: str
    microvolts: float
    """The root mean square from 1 to 40 Hz."""
    verdict: str

    @property
    def good(self) -> bool:
        return self.verdict == "good"

    @property
    def advice(self) -> str:
        return ADVICE[self.verdict]


class Monitor:
    """Keeps a source's last few seconds, to judge them."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._length = round(SECONDS * source.sfreq)
        self.restart()

    def restart(self) -> None:
        """Forgets what came before now."""
        self._recent = self._source.read().data[:, :0]

    def poll(self) -> None:
        self._recent = np.hstack([self._recent, self._source.read().data])[:, -self._length :]

    @property
    def full(self) -> bool:
        return self._recent.shape[1] == self._length

    def check(self) -> list[ChannelCheck]:
        return check_signal(self._recent, self._source.sfreq, self._source.channels)


def check_signal(data: NDArray[np.float32], sfreq: float, channels: list[str]) -> list[ChannelCheck]:
    """`data` is (channels, samples), a second or more."""
    missing = ~np.isfinite(data).all(axis=1)
    data = np.where(missing[:, None], 0, data)
    frequencies, power = signal.periodogram(data.astype(float), sfreq, "hann", detrend="linear")
    power *= frequencies[1]
    size = np.sqrt(power[:, (frequencies >= 1) & (frequencies <= 40)].sum(axis=1))
    hum = np.sqrt(power[:, (abs(frequencies - 50) <= 1) | (abs(frequencies - 60) <= 1)].sum(axis=1))
    # A signal that is clipped sits at its extremes, wherever this amplifier's limits are.
    clipped = ((data == data.max(axis=1, keepdims=True)) | (data == data.min(axis=1, keepdims=True))).mean(axis=1)
    at_rail = abs(abs(np.median(data, axis=1)) - RAIL_UV) < 0.01 * RAIL_UV
    faults = {
        "missing": missing,
        "railed": at_rail | ((clipped > 0.2) & (size >= FLAT_UV)),
        "flat": size < FLAT_UV,
        "noisy": size > NOISY_UV,
        "mains hum": hum > HUM_UV,
    }
    return [
        ChannelCheck(name, float(size[row]), next((fault for fault, found in faults.items() if found[row]), "good"))
        for row, name in enumerate(channels)
    ]
