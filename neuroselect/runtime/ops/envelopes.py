"""How the strength of rhythms varies within a window."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .base import TINY, Array
from .feature import Feature, centred, within
from .spectra import ALPHA, BETA, THETA, Bands, band_names, check_bands, reachable


@dataclass(frozen=True)
class Envelope(Feature):
    """Quantiles over time of each band's log amplitude.

    The low ones give the steady level, whatever blinks and twitches there are; the high ones give the bursts.
    """

    name = "envelope"
    bands: Bands = (THETA, ALPHA, BETA)
    quantiles: tuple[float, ...] = (0.25, 0.5, 0.75, 0.95)

    def __post_init__(self) -> None:
        check_bands(self.bands)
        within("The number of quantiles", len(self.quantiles), 1, 16)
        for quantile in self.quantiles:
            within("A quantile", quantile, 0, 1)

    def measure(self, x: Array, sfreq: float) -> Array:
        samples, x = x.shape[-1], centred(x)
        spectrum, found = fft.rfft(np.concatenate([x, x[..., ::-1]], axis=-1)), []
        for low, high in reachable(self.bands, sfreq):
            first = min(round(low * 2 * samples / sfreq), samples - 1)
            band = spectrum[..., first : max(first + 1, round(high * 2 * samples / sfreq))]
            # The band's own bins, shifted down to zero, give its envelope in a few points; half are the mirror image.
            points = max(8, band.shape[-1])
            amplitude = np.sort(abs(fft.ifft(band, 2 * points, norm="forward")[..., :points]), axis=-1) / samples
            found.append(amplitude[..., np.round(np.array(self.quantiles) * (points - 1)).astype(int)])
        return np.log(np.concatenate(found, axis=-1) + TINY)

    def parts(self, samples: int, sfreq: float) -> list[str]:
        bands = band_names("log amplitude", self.bands, sfreq)
        return [f"{band}, quantile {quantile:g}" for band in bands for quantile in self.quantiles]
