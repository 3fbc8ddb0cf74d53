from contextlib import contextmanager, suppress

import psutil

from benchmarks.harness import work
from benchmarks.harness.processes import until


@contextmanager
def mid_search(deployment, subject):
    """Starts a search and holds its worker still part of the way through. Gives the search's id, and the worker."""
    http = deployment.http[0]
    id = work.body(work.search(http, subject))["id"]

    def look():
        return work.body(http.get(f"/v1/searches/{id}"))

    [address] = until(
        lambda: deployment.sql("SELECT worker FROM jobs WHERE id = :id AND attempts > 0", id=id), "a claim"
    )
    worker = deployment.worker_ports()[int(address.rpartition(":")[2])]
    try:
        # It runs in short turns, so that it cannot finish before its progress is seen, however busy the machine is.
        until(lambda: _turn(worker) or look()["progress"] > 0, "progress", pause=0.3)
        assert look()["status"] == "running"
        yield id, worker
    finally:
        with suppress(psutil.NoSuchProcess):
            worker.resume()


def _turn(worker):
    spent = worker.cpu_times().user
    worker.resume()
    with suppress(TimeoutError):
        until(lambda: worker.cpu_times().user > spent + 0.05, "its turn", seconds=0.5, pause=0.01)
    worker.suspend()


def finishes_once(http, subject, id):
    search = work.ended(http, id)
    assert work.faults(http, subject, [id]) == []
    return search
