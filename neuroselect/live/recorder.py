"""Gives the cues, and writes down the signal with a marker at each."""

from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from neuroselect.live.brainvision import Writer
from neuroselect.live.cues import Cue
from neuroselect.live.sources.base import LOST_S, Chunk, SignalLostError, Source

LEAD_IN_S = 3.0
LATE_S = 0.5  # a cue whose first sample is later than this fell into a gap


class Recorder:
    """Call `update` many times a second until `done`, and show `cue` after each call."""

    def __init__(self, source: Source, cues: Sequence[Cue], path: Path, lead_in: float = LEAD_IN_S) -> None:
        self.source, self.cues = source, cues
        self.cue: Cue | None = None
        """What the subject should be doing; None while resting."""
        self.finished = 0
        """The number of trials that are over."""
        self.gaps = 0
        self.paused = False
        """While set, no further trial starts. The signal is still recorded."""
        self.done = False
        source.read()  # what has piled up is from before the recording
        self._writer = Writer(path, source)
        self.paths = self._writer.paths
        self._unmarked: deque[tuple[float, Cue]] = deque()
        self._until = source.clock.now() + lead_in + cues[0].rest
        self._last_sample = 0

    @property
    def seconds(self) -> float:
        return self._writer.samples / self.source.sfreq

    @property
    def remaining(self) -> float:
        """Seconds until this trial or rest ends."""
        return max(self._until - self.source.clock.now(), 0)

    def update(self) -> None:
        self._write(self.source.read())
        now = self.source.clock.now()
        if self.finished == len(self.cues):
            # The last trial's samples are still on their way.
            self.done = self.source.stalled or (not self._unmarked and self._writer.samples >= self._last_sample)
        elif self.source.lost:
            cause = "ended" if self.source.ended else f"stopped for {LOST_S:g} s"
            raise SignalLostError(f"The signal from {self.source.name} {cause}.")
        elif self.cue is None and (self.paused or self.source.stalled):
            self._until = max(self._until, now + self.cues[self.finished].rest)
        elif now >= self._until:
            self._advance(now)

    def close(self) -> None:
        self.source.cue(None)
        self._writer.close()

    def _advance(self, now: float) -> None:
        # Each stretch is timed from when it really began, so a hiccup cannot shorten a trial.
        if self.cue is None:
            self.cue = self.cues[self.finished]
            self._unmarked.append((self.source.now(), self.cue))
            self._until = now + self.cue.seconds
        else:
            self.cue = None
            self.finished += 1
            self._writer.sync()
            if self.finished < len(self.cues):
                self._until = now + self.cues[self.finished].rest
        self.source.cue(self.cue.label if self.cue else None)

    def _write(self, chunk: Chunk) -> None:
        if not len(chunk.times):
            return
        start = self._writer.samples
        self._writer.append(chunk.data)
        for sample in chunk.gaps:
            if start + sample:
                self._writer.gap(start + sample)
                self.gaps += 1
        while self._unmarked and chunk.times[-1] >= self._unmarked[0][0]:
            when, cue = self._unmarked.popleft()
            sample = int(np.argmax(chunk.times >= when))
            if chunk.times[sample] - when < LATE_S:
                samples = round(cue.seconds * self.source.sfreq)
                self._writer.event(start + sample, cue.label, samples)
                self._last_sample = start + sample + samples
