"""Reads docker-compose.yml, so that what runs on loopback is what would run in the containers."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from benchmarks.harness.processes import LOOPBACK, Process

ROOT = Path(__file__).resolve().parents[2]
_VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")


def services() -> dict[str, dict[str, Any]]:
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text(encoding="utf-8"))["services"]


class Container(Process):
    """A service of the compose file, as a process. Only its addresses and folders differ, and it shares no volume.

    `variables` stands for the .env file, and `ports` maps each port in the compose file to one on loopback.
    """

    def __init__(self, name: str, folder: Path, variables: Mapping[str, str], ports: Mapping[str, int]) -> None:
        self._service = service = services()[name]
        self._variables, self._ports = variables, ports
        self._volumes = {volume.split(":")[1]: folder / volume.split(":")[0] for volume in service["volumes"]}
        environment = {
            variable: variables[variable] if value is None else self._local(value)
            for variable, value in service.get("environment", {}).items()
        }
        # No S3 client may look for credentials beyond the dummy ones that it is given.
        environment["AWS_EC2_METADATA_DISABLED"] = "true"
        environment |= dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"), str(folder / "none"))
        super().__init__(folder, [self._local(word) for word in service["command"]], environment)

    def healthy(self) -> bool:
        _, *command = self._service["healthcheck"]["test"]
        return self.run(*map(self._local, command)).returncode == 0

    def _local(self, text: str) -> str:
        text = re.sub(r"0\.0\.0\.0|\b(?:postgres|scheduler)(?=:\d)", LOOPBACK, text)
        text = re.sub(r"\b\d{4}\b", lambda port: str(self._ports[port[0]]), text)
        text = _VARIABLE.sub(self._value, text)
        return str(self._volumes.get(text, text))

    def _value(self, found: re.Match[str]) -> str:
        name, kind, default = found.groups()
        return self._variables[name] if kind == "?" else self._variables.get(name, default)
