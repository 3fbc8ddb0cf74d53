"""The operations that a model file may hold. Importing a module here registers its operations."""

from . import covariance as covariance
from . import filters as filters
from . import linear as linear
from . import signal as signal
from .base import OPS, TINY, Array, Kind, Op

__all__ = ["OPS", "TINY", "Array", "Kind", "Op"]
