"""What a user says about an upload, and what was read from it."""

from pydantic import Field

from neuroselect.schemas.base import Notice, Reply, Request


class Event(Request):
    onset: float
    """Seconds: the sample's index divided by the rate."""
    label: str = Field(min_length=1, coerce_numbers_to_str=True)
    duration: float | None = Field(None, ge=0)


class UploadOptions(Request):
    format: str | None = None
    sfreq: float | None = Field(None, gt=0)
    unit: str | None = None
    channels: list[str | int] | None = None
    """The signals to take as EEG: names, or positions from 0."""
    label: str | None = Field(None, min_length=1, coerce_numbers_to_str=True)
    """One class for the whole recording."""
    events: list[Event] | None = None
    """Replaces the file's own events, even when empty."""


class Gap(Reply):
    """A break in time. Nothing is filled in: `sample` is the first one after the break."""

    sample: int
    seconds: float | None = None
    """How much time is missing, where that is known."""


class Epochs(Reply):
    """The file was already cut. Its epochs lie end to end, each with one event, and with a gap before the next."""

    tmin: float
    """An epoch's first sample, in seconds from its event."""
    samples: int


class Header(Reply):
    """Everything about a recording except its samples."""

    format: str
    sfreq: float
    channels: list[str]
    n_samples: int
    events: list[Event] = []
    """In order of onset."""
    label: str | None = None
    """The class of a wholly labelled recording."""
    gaps: list[Gap] = []
    """No training window spans one."""
    epochs: Epochs | None = None
    bad_channels: list[str] = []
    """Flat, railed or mostly missing. They stay listed, and a search leaves them out."""
    mains: float | None = None
    """The frequency of mains hum, where there is some."""
    warnings: list[Notice] = []
