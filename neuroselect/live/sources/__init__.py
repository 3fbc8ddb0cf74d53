"""Where a live signal comes from."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from neuroselect.errors import InputError
from neuroselect.live.clock import Clock
from neuroselect.live.sources.base import Source, check_settings, number
from neuroselect.live.sources.boards import BoardSource
from neuroselect.live.sources.lsl import LslSource
from neuroselect.live.sources.replay import Reader, ReplaySource
from neuroselect.live.sources.simulated import SimulatedSubject
from neuroselect.schemas.recordings import UploadOptions


def open_source(
    name: str, *, channels: Sequence[str] | None = None, settings: Mapping[str, object] | None = None
) -> Source:
    """Connects to `simulated`, `lsl`, `lsl:NAME` or a BrainFlow board such as `cyton`.

    `channels` is as in `Source.select`, and `settings` are those of the command line's `--set`.
    """
    return make_source(name, channels=channels, settings=settings)


def make_source(
    name: str,
    *,
    channels: Sequence[str] | None = None,
    settings: Mapping[str, object] | None = None,
    clock: Clock | None = None,
    reader: Reader | None = None,
) -> Source:
    """As `open_source`, and also on another clock, or from `replay:FILE`, which needs a `reader`."""
    source = _connect(name, {key: str(value) for key, value in (settings or {}).items()}, clock or Clock(), reader)
    try:
        if channels is not None:
            source.select(channels)
    except InputError:
        source.close()
        raise
    return source


def _connect(name: str, settings: Mapping[str, str], clock: Clock, reader: Reader | None) -> Source:
    kind, _, detail = name.partition(":")
    if name == "simulated":
        return SimulatedSubject(settings, clock)
    if kind == "replay":
        if reader is None or not detail:
            raise InputError("A replay needs a file and the command line's readers: use --source replay:FILE.")
        check_settings("A replay", settings, ("format", "sfreq", "unit"))
        sfreq = number(settings, "sfreq", 0, 1, 100_000) if "sfreq" in settings else None
        options = UploadOptions(format=settings.get("format"), sfreq=sfreq, unit=settings.get("unit"))
        return ReplaySource(reader(Path(detail), options), Path(detail).name, clock)
    if not clock.real:
        raise InputError("Only `simulated` and `replay:FILE` can run faster than real time. Leave out --fast.")
    return LslSource(detail, settings) if kind == "lsl" else BoardSource(name, settings)
