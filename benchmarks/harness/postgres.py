"""A PostgreSQL server of our own."""

import os
import secrets
import shutil
import signal
import tempfile
from pathlib import Path
from typing import Self

from benchmarks.harness.processes import LOOPBACK, Process, free_port, kill

NAME = "neuroselect"


def binaries() -> Path | None:
    """Debian keeps them off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).resolve().parent if found else None


class Postgres:
    def __init__(self) -> None:
        if (programs := binaries()) is None:
            raise RuntimeError("PostgreSQL is not installed.")
        self.programs, self.port, self.password = programs, free_port(), secrets.token_hex(16)
        self.url = f"postgresql://{NAME}:{self.password}@{LOOPBACK}:{self.port}/{NAME}"

    def __enter__(self) -> Self:
        # It refuses to run as root, and another user could not reach a folder inside one of root's.
        user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
        self._folder = folder = Path(tempfile.mkdtemp(prefix="postgres-"))
        (folder / "password").write_text(self.password, encoding="ascii")
        if user:
            shutil.chown(folder, user)
        command = [str(self.programs / "postgres"), "-D", "data", "-h", LOOPBACK, "-p", str(self.port), "-k", ""]
        environment = {"PGHOST": LOOPBACK, "PGPORT": str(self.port), "PGUSER": NAME, "PGPASSWORD": self.password}
        self.process = Process(folder, command, environment, user=user)
        try:
            self._run("initdb", "data", "-U", NAME, "--pwfile=password", "--auth=scram-sha-256", "-EUTF8", "--no-sync")
            self.start()
            self._run("createdb", NAME)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _run(self, program: str, *arguments: str) -> None:
        done = self.process.run(str(self.programs / program), *arguments)
        if done.returncode:
            raise RuntimeError(f"{program} failed: {done.stderr}")

    def start(self) -> None:
        self.process.start()
        self.process.wait_for(lambda: self.process.run(str(self.programs / "pg_isready")).returncode == 0)

    def stop(self) -> None:
        self.process.stop(signal.SIGINT)  # on SIGTERM it would wait for its clients to leave

    def crash(self) -> None:
        kill(self.process.kill())
