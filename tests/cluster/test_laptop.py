"""One `neuroselect serve`, which holds the scheduler and starts the workers itself."""

import pytest

from benchmarks.harness import work
from benchmarks.harness.deployments import Laptop
from benchmarks.harness.processes import alive, until
from tests.cluster.faults import finishes_once, mid_search


@pytest.mark.slow
def test_a_killed_service_leaves_no_process_and_finishes_its_search_at_the_next_start(tmp_path):
    with Laptop(tmp_path, workers=1, heartbeat_timeout_s=2) as laptop:
        [service], [http] = laptop.apis, laptop.http
        work.body(work.upload(http, "ada", work.recording(seed=0)))
        with mid_search(laptop, "ada") as (id, worker):
            worker.resume()  # the system itself hangs up on an orphan that is stopped
            children = service.kill()
        assert worker in children
        until(lambda: not alive(children), "its children to end", 30)
        laptop.settle()
        assert finishes_once(http, "ada", id)["attempts"] == 2
        assert laptop.check().returncode == 0
