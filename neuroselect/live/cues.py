"""What the subject is asked to do, and in which order."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

from neuroselect.errors import InputError

BREAKOUT_CLASSES = ("left", "middle", "right")
BREAKOUT_TRIALS = 12  # of each class
BREAKOUT_REST_S = 1.0
BREAKOUT_TRIAL_S = 4.0


@dataclass(frozen=True)
class Cue:
    """`rest` seconds of nothing, then `seconds` of the class."""

    label: str
    seconds: float
    rest: float


def shuffled(classes: Sequence[str], trials: int, seconds: float, rest: float, seed: int | None = None) -> list[Cue]:
    """`trials` of each class, shuffled in blocks that hold every class twice.

    So no class gathers at one end, where drift would pass for it, and a session cut short is still balanced.
    """
    _check(classes, trials, seconds, rest)
    shuffler = random.Random(seed)
    labels: list[str] = []
    for done in range(0, trials, 2):
        block = list(classes) * min(2, trials - done)
        labels += shuffler.sample(block, len(block))
    return [Cue(label, seconds, rest) for label in labels]


def alternating(states: Sequence[str], rounds: int, seconds: float, rest: float) -> list[Cue]:
    """The states in the order given, `rounds` times over."""
    _check(states, rounds, seconds, rest)
    return [Cue(label, seconds, rest) for label in list(states) * rounds]


def breakout(trials: int = BREAKOUT_TRIALS, seed: int | None = None) -> list[Cue]:
    return shuffled(BREAKOUT_CLASSES, trials, BREAKOUT_TRIAL_S, BREAKOUT_REST_S, seed)


def length(cues: Sequence[Cue]) -> float:
    return sum(cue.rest + cue.seconds for cue in cues)


def _check(classes: Sequence[str], trials: int, seconds: float, rest: float) -> None:
    if len(classes) < 2 or len(set(classes)) < len(classes):
        raise InputError("Name two or more different classes, as in --classes left,right.")
    for name in classes:
        if not (0 < len(name) <= 200 and name.isprintable()) or "\\1" in name:  # BrainVision's way to write a comma
            raise InputError(f"{name!r} cannot be a class. Use 1 to 200 characters of plain text.")
    if not 1 <= trials <= 10_000:
        raise InputError(f"The number of trials of each class must be from 1 to 10000, not {trials}.")
    if not (0.1 <= seconds <= 3600 and 0 <= rest <= 3600):
        raise InputError(f"A trial lasts 0.1 to 3600 s and a rest 0 to 3600 s, not {seconds:g} s and {rest:g} s.")
