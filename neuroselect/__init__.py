"""Model selection for EEG brain-computer interfaces."""

__version__ = "0.1.0"
