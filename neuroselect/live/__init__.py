"""Live signals: headsets, cued recording and Breakout. Hardware and the game's window need the `live` extra."""

from neuroselect.live.decoder import Decoder
from neuroselect.live.sources import open_source
from neuroselect.live.sources.base import Chunk, SignalLostError, Source

__all__ = ["Chunk", "Decoder", "SignalLostError", "Source", "open_source"]
