"""A child process, and the pipes to it.

The child ends the moment its input closes. The system closes that pipe however the parent ends, so no child is ever
left behind. `multiprocessing` would import the parent's main module again and share its Ctrl-C.
"""

import gc
import os
import pickle
import queue
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import IO, Any

import psutil

READER, WORKER = "service.processes.pool", "service.work.worker"
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _write(pipe: IO[bytes], value: Any) -> None:
    message = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    pipe.write(len(message).to_bytes(8, "big"))
    pipe.write(message)
    pipe.flush()


def _read(pipe: IO[bytes]) -> bytes:
    size = int.from_bytes(pipe.read(8), "big")
    message = pipe.read(size)
    if not size or len(message) < size:
        raise EOFError
    return message


class Child:
    """Runs `main()` of a module. Raises `EOFError` or `OSError` once the child is gone."""

    def __init__(self, module: str) -> None:
        environment = os.environ | dict.fromkeys(_ONE_THREAD, "1")
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        own_group: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            own_group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        # The child's temporary folder while it warms up. Whichever of the two outlives the other removes it.
        self._nursery = os.path.join(tempfile.gettempdir(), f"neuroselect-{secrets.token_hex(8)}")
        # -P, or a `service.py` in the working folder would be imported in place of ours.
        command = [sys.executable, "-P", "-W", "ignore", "-c", f"import {module}; {module}.main()", self._nursery]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, **own_group
        )
        assert self._process.stdin and self._process.stdout  # noqa: PT018
        self._to, self._from = self._process.stdin, self._process.stdout

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, value: Any) -> None:
        _write(self._to, value)

    def receive(self) -> Any:
        return pickle.loads(_read(self._from))

    def kill(self) -> None:
        """May be called from any thread."""
        self._process.kill()
        self._process.wait()
        shutil.rmtree(self._nursery, ignore_errors=True)

    def close(self) -> None:
        self.kill()
        for pipe in (self._to, self._from):
            with suppress(OSError):
                pipe.close()


_early: dict[str, Child] = {}


def start_early(module: str) -> None:
    """Lets a child warm up while this process is still importing what will use it."""
    _early[module] = Child(module)


def start(module: str) -> Child:
    return _early.pop(module, None) or Child(module)


def give_way(niceness: int) -> None:
    """Lowers this process's priority, so that the service answers promptly while every core is busy."""
    with suppress(psutil.Error, OSError):
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if sys.platform == "win32" else niceness)


class Parent:
    """The child's end. Make it before any slow import, so that the child can be ended during one."""

    def __init__(self) -> None:
        # The pipes move to descriptors of their own, out of reach of whatever a library prints.
        self._from, self._to = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        nowhere = os.open(os.devnull, os.O_RDWR)
        os.dup2(nowhere, 0)
        os.dup2(nowhere, 1)
        self._nursery = tempfile.tempdir = sys.argv.pop()
        os.mkdir(self._nursery, 0o700)
        gc.disable()  # until `warmed`: importing makes many objects and little garbage
        self._messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def warmed(self) -> None:
        tempfile.tempdir = None
        shutil.rmtree(self._nursery, ignore_errors=True)
        gc.freeze()
        gc.enable()

    def _listen(self) -> None:
        try:
            while True:
                self._messages.put(_read(self._from))
        finally:
            shutil.rmtree(self._nursery, ignore_errors=True)
            os._exit(0)

    def send(self, value: Any) -> None:
        try:
            _write(self._to, value)
        except OSError:
            os._exit(0)

    def receive(self) -> Any:
        return pickle.loads(self._messages.get())
