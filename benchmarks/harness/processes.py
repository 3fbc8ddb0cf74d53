"""Processes that can be killed and started again."""

import os
import random
import shutil
import signal
import socket
import subprocess
import sysconfig
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import psutil

T = TypeVar("T")

LOOPBACK = "127.0.0.1"
_NOT_INHERITED = ("NEUROSELECT_", "AWS_", "DASK_", "PG", "HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY")
_ports = iter(random.SystemRandom().sample(range(20_000, 32_000), 12_000))


def until(condition: Callable[[], T | None], what: str, seconds: float = 400, pause: float = 0.1) -> T:
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:g} s for {what}")
        time.sleep(pause)
    return value


def free_port() -> int:
    """Below those that the system hands out, one of which could be taken while its server is down."""
    for port in _ports:
        with suppress(OSError), socket.create_server((LOOPBACK, port)):
            return port
    raise OSError("no port is free")


def listening(port: int) -> bool:
    with suppress(OSError), socket.create_connection((LOOPBACK, port), timeout=1):
        return True
    return False


def alive(processes: Iterable[psutil.Process]) -> list[psutil.Process]:
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def kill(processes: Sequence[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    until(lambda: not alive(processes), "killed processes to end")


class Process:
    """Has a folder to itself, for its work, its temporary files and its log, and none of the caller's settings."""

    def __init__(self, folder: Path, command: Sequence[str], environment: Mapping[str, str], **options: Any) -> None:
        self.folder, self.command = folder, list(command)
        (folder / "tmp").mkdir(parents=True, exist_ok=True)
        inherited = {name: value for name, value in os.environ.items() if not name.upper().startswith(_NOT_INHERITED)}
        self.environment = {**inherited, "TMPDIR": str(folder / "tmp"), **environment}
        self._options = {"cwd": folder, "env": self.environment, "stdin": subprocess.DEVNULL, **options}
        self._popen: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        with (self.folder / "log").open("ab") as log:
            self._popen = subprocess.Popen(_located(self.command), stdout=log, stderr=log, **self._options)

    def run(self, *command: str) -> subprocess.CompletedProcess[str]:
        """Another command with the same settings, as `docker compose exec` would run it."""
        return subprocess.run(_located(command), capture_output=True, encoding="utf-8", timeout=600, **self._options)

    @property
    def running(self) -> bool:
        return self._popen is not None and self._popen.poll() is None

    @property
    def log(self) -> str:
        return (self.folder / "log").read_text(encoding="utf-8", errors="replace")

    def wait_for(self, condition: Callable[[], object]) -> None:
        until(lambda: not self.running or condition(), f"{self.folder.name} to start", pause=0.25)
        if not self.running:
            raise RuntimeError(f"{self.folder.name} has ended:\n{self.log[-2000:]}")

    def family(self, module: str = "") -> list[psutil.Process]:
        """It and its descendants, or those of them that run `module`."""
        if not (self._popen and self.running):
            return []
        found, parent = [], psutil.Process(self._popen.pid)
        for process in alive([parent, *parent.children(recursive=True)]):
            with suppress(psutil.NoSuchProcess):
                if module in " ".join(process.cmdline()):
                    found.append(process)
        return found

    def kill(self) -> list[psutil.Process]:
        """`kill -9` of this process alone. Returns the children that it had."""
        children = self.family()[1:]
        if self._popen:
            self._popen.kill()
            self._popen.wait()
        return children

    def stop(self, number: int = signal.SIGTERM) -> None:
        family = self.family()
        if self._popen:
            self._popen.send_signal(number)
            with suppress(subprocess.TimeoutExpired):
                self._popen.wait(30)
        kill(family)
        self.kill()


def _located(command: Sequence[str]) -> list[str]:
    """This environment's `neuroselect` and `python`, whether or not it is activated."""
    return [shutil.which(command[0], path=sysconfig.get_path("scripts")) or command[0], *command[1:]]
