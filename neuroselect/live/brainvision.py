"""Writes a recording while it is being made.

BrainVision is the standard format that only ever grows at its end: the header states no length. So the
files are a valid recording at every moment, however the program is stopped.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from neuroselect.errors import InputError, StorageError
from neuroselect.live.sources.base import Source, plain

SUFFIXES = (".vhdr", ".vmrk", ".eeg")


def companions(path: Path) -> list[Path]:
    """The header, marker and data files of the recording at `path`, which may lack its suffix."""
    stem = path.stem if path.suffix.lower() in SUFFIXES else path.name
    if not stem or stem != plain(stem):
        raise InputError(f"{str(path)!r} cannot name a recording. Give a file name in plain text.")
    return [path.with_name(stem + suffix) for suffix in SUFFIXES]


def refuse_existing(path: Path) -> None:
    for file in companions(path):
        if file.exists():
            raise InputError(f"{file} exists already, and a recording is never overwritten. Choose another name.")


class Writer:
    def __init__(self, path: Path, source: Source) -> None:
        refuse_existing(path)
        self.paths = header, markers, data = companions(path)
        self.samples = 0
        self._marks = 0
        common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={data.name}\n"
        with self._writing(), ExitStack() as files:
            header.parent.mkdir(parents=True, exist_ok=True)
            self._data = files.enter_context(data.open("xb"))
            self._markers = files.enter_context(markers.open("x", encoding="utf-8"))
            self._markers.write(f"Brain Vision Data Exchange Marker File, Version 1.0\n\n{common}\n[Marker Infos]\n")
            self._mark(f"New Segment,,1,1,0,{datetime.now(UTC):%Y%m%d%H%M%S%f}")
            with header.open("x", encoding="utf-8") as file:
                file.write(_header(f"{common}MarkerFile={markers.name}\n", source))
                file.flush()
                os.fsync(file.fileno())
            self._files = files.pop_all()

    def append(self, data: NDArray[np.float32]) -> None:
        """`data` is (channels, samples), in microvolts."""
        with self._writing():
            self._data.write(data.T.astype("<f4").tobytes())
            self._data.flush()
        self.samples += data.shape[1]

    def event(self, sample: int, label: str, samples: int) -> None:
        self._mark(f"Stimulus,{_escape(label)},{sample + 1},{samples},0")

    def gap(self, sample: int) -> None:
        self._mark(f"New Segment,,{sample + 1},1,0")

    def sync(self) -> None:
        """Every write already outlives the program. After this, it outlives a power cut too."""
        with self._writing():
            os.fsync(self._data.fileno())
            os.fsync(self._markers.fileno())

    def close(self) -> None:
        with suppress(OSError):  # whatever cannot be flushed now has been reported by the write that failed
            self._files.close()

    def _mark(self, text: str) -> None:
        self._marks += 1
        with self._writing():
            self._markers.write(f"Mk{self._marks}={text}\n")
            self._markers.flush()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(
                f"Could not write {self.paths[0]}: {error.strerror}. Free some space, or choose another folder."
            ) from error


def _header(common: str, source: Source) -> str:
    channels = [f"Ch{number}={_escape(name)},,1,\N{MICRO SIGN}V" for number, name in enumerate(source.channels, 1)]
    return "\n".join(
        [
            "Brain Vision Data Exchange Header File Version 1.0\n",
            f"{common}DataFormat=BINARY\nDataOrientation=MULTIPLEXED",
            f"NumberOfChannels={len(channels)}\nSamplingInterval={1e6 / source.sfreq!r}\n",
            "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n",
            "[Channel Infos]",
            *channels,
            "\n[Comment]",
            *(["simulated: not a person's EEG"] if source.simulated else []),
            f"Recorded by neuroselect from {plain(source.name)}\n",
        ]
    )


def _escape(text: str) -> str:
    return text.replace(",", "\\1")
