import os
from importlib.util import find_spec
from pathlib import Path

import pytest

from neuroselect.live import extras
from tests.model import toy
from tests.needs import require

# Both libraries read these once, when they load.
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_api.cfg"))
os.environ["SDL_VIDEODRIVER"] = "dummy"


@pytest.fixture
def brainflow():
    require(find_spec("brainflow"), "the live extra")
    return extras.brainflow()


@pytest.fixture
def pylsl():
    require(find_spec("pylsl"), "the live extra")
    return extras.pylsl()


@pytest.fixture
def pygame():
    require(find_spec("pygame"), "the live extra")
    return extras.pygame()


@pytest.fixture(scope="session")
def model_file(tmp_path_factory):
    """Takes C3, C4 and Pz at 128 Hz, and says left or right."""
    path = tmp_path_factory.mktemp("live") / "model.zip"
    path.write_bytes(toy.artifact())
    return path
