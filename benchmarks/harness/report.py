"""How the runs put their results."""

from collections.abc import Mapping, Sequence

import numpy as np
import psutil


def machine() -> str:
    return f"{psutil.cpu_count()} cores, {psutil.cpu_percent(interval=2):.0f}% busy before the run"


def in_words(milliseconds: Sequence[float]) -> str:
    percentiles = ", ".join(f"p{p} {np.percentile(milliseconds, p):.1f} ms" for p in (50, 95, 99))
    return f"{percentiles} ({len(milliseconds)} reads)"


def verdict(claims: Mapping[str, object]) -> int:
    """Prints whether each holds, and returns the exit code."""
    for claim, holds in claims.items():
        print("ok:    " if holds else "MISSED:", claim)
    return int(not all(claims.values()))
