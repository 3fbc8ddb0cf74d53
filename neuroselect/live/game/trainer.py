"""Trains in a process of its own, so that the game keeps its frame rate and slow imports are done in advance."""

import multiprocessing
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neuroselect.errors import NeuroselectError
from neuroselect.schemas.search import SearchRequest

Train = Callable[[list[Path], SearchRequest, Callable[[float, str], None]], bytes]


@dataclass(frozen=True)
class Status:
    fraction: float = 0.0
    message: str = "Starting"
    artifact: bytes | None = None
    error: str | None = None


class Trainer:
    """`train` and `warm` run in the other process, so they must be functions at the top of a module."""

    def __init__(self, train: Train, warm: Callable[[], None]) -> None:
        self._functions = train, warm
        self._process: Any = None
        self._status = Status()

    def warm(self) -> None:
        if self._process is not None and self._process.is_alive():
            return
        self.close()
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, *self._functions), daemon=True)
        self._process.start()
        theirs.close()

    def start(self, paths: list[Path], request: SearchRequest) -> None:
        self.warm()
        self._status = Status()
        with suppress(OSError):  # `poll` reports a process that has died
            self._pipe.send((paths, request))

    def poll(self, wait: float = 0.0) -> Status:
        try:
            while self._pipe.poll(wait):
                self._status, wait = self._pipe.recv(), 0.0
        except (EOFError, OSError):
            if self._status.artifact is None and self._status.error is None:
                self._status = Status(error="Training stopped unexpectedly; the computer may be short of memory.")
        return self._status

    def close(self) -> None:
        if self._process is not None:
            self._process.terminate()
            self._process.join()
            self._pipe.close()
            self._process = None


def _serve(pipe: Any, train: Train, warm: Callable[[], None]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the game's to handle
    warnings.simplefilter("ignore")  # a library's warning is nothing that a player can act on
    with suppress(Exception):  # whatever is wrong will come up again in training, where it is reported
        warm()
    with suppress(EOFError, OSError):  # the game has gone
        while True:
            paths, request = pipe.recv()
            try:
                artifact = train(paths, request, lambda fraction, message: pipe.send(Status(fraction, message)))
                pipe.send(Status(1.0, "Done", artifact))
            except NeuroselectError as error:
                pipe.send(Status(error=str(error)))
            except Exception as error:
                pipe.send(Status(error=f"Training failed: {type(error).__name__}: {error}"))
