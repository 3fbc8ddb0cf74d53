import importlib.util
import uuid

import pytest

from benchmarks.harness import work
from benchmarks.harness.deployments import Cluster
from benchmarks.harness.postgres import binaries
from tests.needs import require


@pytest.fixture(scope="module")
def started_cluster(tmp_path_factory):
    require(binaries(), "PostgreSQL")
    for module in ("psycopg", "s3fs", "moto"):
        require(importlib.util.find_spec(module), module)
    with Cluster(tmp_path_factory.mktemp("cluster"), heartbeat_timeout_s=8) as cluster:
        yield cluster


@pytest.fixture
def cluster(started_cluster):
    """Two APIs, PostgreSQL, a scheduler, two workers and S3, with whatever an earlier test killed started again."""
    started_cluster.settle()
    return started_cluster


@pytest.fixture
def subject(cluster):
    """The name of a new subject with one simulated recording."""
    name = uuid.uuid4().hex
    work.body(work.upload(cluster.http[0], name, work.recording(seed=0)))
    return name
