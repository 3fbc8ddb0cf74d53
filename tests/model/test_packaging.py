"""The package as users install it, outside the checkout. Its dependencies are borrowed from this environment."""

import json
import os
import re
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
import pytest

import neuroselect
from tests.needs import require
from tests.service.running import until

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


class Installed:
    """A new environment, with empty folders to work in and for temporary files."""

    def __init__(self, folder):
        self.work, self.temporary = folder / "work", folder / "tmp"
        self.work.mkdir()
        self.temporary.mkdir()
        venv.create(folder / "venv", symlinks=os.name != "nt")
        paths = sysconfig.get_paths("venv", {"base": folder / "venv", "platbase": folder / "venv"})
        self.scripts = Path(paths["scripts"])
        # A plain path in a .pth file does not bring in that folder's own .pth files, one of which names the checkout.
        Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()), encoding="utf-8")
        kept = {
            name: value for name, value in os.environ.items() if not name.startswith(("NEUROSELECT_", "PYTHON", "ORT_"))
        }
        self.environment = kept | dict.fromkeys(["TMPDIR", "TEMP", "TMP"], str(self.temporary))

    def start(self, program, *arguments, **settings):
        command = [self.scripts / program, *map(str, arguments)]
        return subprocess.Popen(command, cwd=self.work, env=self.environment, text=True, **settings)

    def run(self, program, *arguments):
        process = self.start(program, *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        out, err = process.communicate()
        assert process.returncode == 0, err
        return out, err

    def pip(self, command, *arguments):
        self.run("python", "-m", "pip", command, "--no-deps", "--no-index", "--no-build-isolation", *arguments)

    @contextmanager
    def serving(self, data):
        log = data.with_suffix(".log")
        with log.open("w", encoding="utf-8") as file:
            server = self.start("neuroselect", "serve", "--data-dir", data, "--port", 0, stdout=file, stderr=file)
        try:
            url = until(lambda: re.search(r"serving at (\S+)", log.read_text(encoding="utf-8")))[1]
            with neuroselect.Client(url) as client:
                until(client.ready, seconds=300)
                yield client
            children = psutil.Process(server.pid).children(recursive=True)
        finally:
            server.terminate()
            server.wait(60)
        left = psutil.wait_procs(children, timeout=15)[1]
        assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []
        assert "Traceback" not in log.read_text(encoding="utf-8")

    def strays(self):
        return [*self.work.iterdir(), *self.temporary.iterdir()]


@pytest.fixture
def installed(tmp_path):
    require(find_spec("pip") and find_spec("hatchling"), "pip and hatchling")
    return Installed(tmp_path)


@pytest.mark.end_to_end
def test_a_wheel_runs_the_demo_and_serves_a_model_that_works_by_itself(installed, tmp_path):
    installed.pip("wheel", "--wheel-dir", tmp_path / "dist", ROOT)
    installed.pip("install", "--ignore-installed", *(tmp_path / "dist").iterdir())
    assert str(tmp_path) in installed.run("python", "-c", "import service; print(service.__file__)")[0]

    demo = tmp_path / "demo"
    out, err = installed.run("neuroselect", "demo", "--keep", demo)
    assert err == ""
    assert "simulated" in out
    assert "That is better than chance" in out

    with installed.serving(tmp_path / "data") as client:
        client.upload("ada", demo / "run1_raw.fif")
        search = client.wait(client.search("ada", effort="quick", tmin=0, tmax=3))
        zipfile.ZipFile(client.download(search.model_id, tmp_path / "model.zip")).extractall(tmp_path / "model")
        served = [client.predict_window(search.model_id, window) for window in np.load(demo / "windows.npy")]
    alone = json.loads(installed.run("python", tmp_path / "model" / "predict.py", demo / "windows.npy")[0])
    for own, other in zip(alone["predictions"], served, strict=True):
        assert own == other.model_dump() | {"probabilities": pytest.approx(other.probabilities, abs=1e-5)}
    assert installed.strays() == []


def test_a_git_url_runs_the_demo_and_the_service(installed, tmp_path):
    require(shutil.which("git") and (ROOT / ".git").exists(), "git and a clone")
    installed.pip("install", "--ignore-installed", f"git+{ROOT.as_uri()}")
    out, err = installed.run("neuroselect", "demo")
    assert err == ""
    assert "Nothing was kept" in out
    with installed.serving(tmp_path / "data") as client:
        assert client.subjects() == []
    assert installed.strays() == []


@pytest.mark.parametrize("statement", ["import neuroselect", "import service.cli"])
def test_starting_up_imports_nothing_slow(statement):
    code = f"{statement}; import sys; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "pandas", "mne", "httpx", "fastapi", "sqlalchemy", "pycaret"} & set(modules)
