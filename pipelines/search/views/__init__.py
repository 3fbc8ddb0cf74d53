"""The candidates of each paradigm, one module each, and the pieces that they are built from."""

from pipelines.search.views.pieces import QUICK, STANDARD, THOROUGH, Pieces, Tiered

__all__ = ["QUICK", "STANDARD", "THOROUGH", "Pieces", "Tiered"]
