import pytest

import neuroselect
from tests.model import toy


@pytest.fixture(scope="session")
def artifact():
    return toy.artifact()


@pytest.fixture(scope="session")
def model(artifact):
    return neuroselect.load(artifact)
