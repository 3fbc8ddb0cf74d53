"""The compose file's commands as separate processes, with a store in S3."""

import hashlib
import re
from datetime import datetime

import httpx
import numpy as np
import pytest
from sqlalchemy import text

import neuroselect
from benchmarks.harness import work
from benchmarks.harness.processes import LOOPBACK, alive, until
from tests.cluster.faults import finishes_once, mid_search

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cluster")]


def stored(cluster):
    listing = httpx.get(cluster.bucket, trust_env=False, timeout=60).text
    assert "<IsTruncated>false" in listing
    return set(re.findall(r"<Key>neuroselect/(.*?)</Key>", listing))


def test_the_main_job_crosses_both_apis_and_its_files_are_in_s3_alone(cluster):
    one, other = cluster.http
    content = work.recording(seed=1)
    recording = work.body(work.upload(one, "ada", content))
    id = work.body(work.search(other, "ada", key="first"))["id"]
    assert work.body(work.search(one, "ada", key="first"))["id"] == id
    model_id = finishes_once(one, "ada", id)["model_id"]

    board = work.body(other.get("/v1/subjects/ada/leaderboard"))
    assert board["model_id"] == model_id
    assert len(board["entries"]) > 5
    artifact = one.get("/v1/subjects/ada/models/best/artifact").content
    model = neuroselect.load(artifact)
    window = np.random.default_rng(0).normal(0, 10, (len(model.channels), model.window_samples))
    [served] = work.body(other.post(f"/v1/models/{model_id}/predictions", json={"data": window.tolist()}))[
        "predictions"
    ]
    assert served["probabilities"] == pytest.approx(model.predict(window[None])[0].probabilities, abs=1e-5)
    assert work.body(one.post(f"/v1/models/{model_id}/predictions", json={"recording_id": recording["id"]}))[
        "predictions"
    ]

    export = work.body(one.post("/v1/subjects/ada/epochs", json={}))["id"]
    until(lambda: work.body(other.get(f"/v1/exports/{export}?wait=10"))["finished_at"], "the export")
    assert other.get(f"/v1/exports/{export}/file").content.startswith(b"\x89HDF")

    [signal] = cluster.sql("SELECT signal FROM recordings WHERE id = :id", id=recording["id"])
    marks = [signal, export, *(hashlib.sha256(file).hexdigest() for file in (content, artifact))]
    hers = {name for name in stored(cluster) if any(mark in name for mark in marks)}
    assert {name.partition("/")[0] for name in hers} == {"uploads", "signals", "features", "models", "exports"}
    assert not [path for path in cluster.folder.rglob("*") if any(mark in path.name for mark in marks)]
    assert cluster.check().returncode == 0

    assert other.delete("/v1/subjects/ada").status_code == 204
    assert one.get(f"/v1/models/{model_id}/artifact").status_code == 404
    assert not hers & stored(cluster)


def test_the_health_checks_pass_and_the_parts_hold_only_what_they_need(cluster):
    assert [
        part.folder.name for part in (cluster.apis[0], cluster.scheduler, cluster.workers[0]) if not part.healthy()
    ] == []
    sockets = [socket for process in cluster.family() for socket in process.net_connections()]
    assert [socket.laddr.ip for socket in sockets if socket.status == "LISTEN"] == [LOOPBACK] * 5
    for secret in (cluster.key, cluster.postgres.password):
        assert not [part for part in (cluster.scheduler, *cluster.workers) if secret in str(part.environment)]
        assert not [part for part in cluster.processes if secret in part.log]


def test_the_scheduler_refuses_another_certificate(cluster, tmp_path):
    assert cluster.scheduler.run("neuroselect", "cluster", "certificate", str(tmp_path)).returncode == 0
    refused = cluster.scheduler.run("neuroselect", "cluster", "status", "--tls-dir", str(tmp_path))
    assert refused.returncode == 1
    assert "does not know this certificate" in " ".join(refused.stderr.split())


def test_a_tick_that_both_apis_find_due_fires_once(cluster, subject):
    http = cluster.http[0]
    id = work.body(http.post(f"/v1/subjects/{subject}/schedules", json={"cron": "0 0 29 2 *"}))["id"]

    def tick():
        with cluster.database.begin() as connection:
            # Neither can record its tick until both have found the schedule due.
            connection.execute(text("LOCK TABLE ticks IN SHARE MODE"))
            cluster.sql(
                "UPDATE schedules SET next_run_at = :at WHERE id = :id RETURNING id", at=datetime(2020, 1, 1), id=id
            )
            until(lambda: len(cluster.sql("SELECT pid FROM pg_locks WHERE NOT granted")) >= 2, "both APIs to wait")
        until(lambda: not cluster.sql("SELECT pid FROM pg_locks WHERE locktype = 'advisory'"), "both APIs to go on")
        return work.items(http, f"/v1/schedules/{id}/ticks")

    [first] = tick()
    finishes_once(http, subject, first["search_id"])
    assert [tick["outcome"] for tick in tick()] == ["skipped", "started"]


def test_the_other_api_finishes_the_search_of_one_that_is_killed(cluster, subject):
    with mid_search(cluster, subject) as (id, _):
        [dispatching] = [api for api in cluster.apis if f"job={id} started" in api.log]
        readers = dispatching.kill()
    assert readers
    until(lambda: not alive(readers), "its children to end", 30)
    assert finishes_once(cluster.http[1 - cluster.apis.index(dispatching)], subject, id)["attempts"] > 1
    dispatching.start()


def test_a_search_outlasts_its_worker(cluster, subject):
    with mid_search(cluster, subject) as (id, worker):
        worker.kill()
    assert finishes_once(cluster.http[0], subject, id)["attempts"] > 1


def test_a_worker_ends_with_its_command(cluster):
    [worker] = cluster.workers[0].kill()
    until(lambda: not alive([worker]), "the worker to end", 30)


def test_a_search_outlasts_the_scheduler(cluster, subject):
    with mid_search(cluster, subject) as (id, _):
        cluster.scheduler.kill()
    until(lambda: not cluster.apis[0].healthy(), "the API to report it", 60)
    assert work.body(cluster.http[0].get(f"/v1/searches/{id}"))["status"] in ("queued", "running")
    cluster.scheduler.start()
    assert finishes_once(cluster.http[0], subject, id)["attempts"] > 1


@pytest.mark.parametrize("how", ["stop", "crash"])
def test_a_search_outlasts_postgresql(cluster, subject, how):
    with mid_search(cluster, subject) as (id, _):
        getattr(cluster.postgres, how)()
    try:
        refused = cluster.http[0].get(f"/v1/searches/{id}")
    finally:
        cluster.postgres.start()
    assert refused.status_code == 503
    assert "Retry-After" in refused.headers
    # The other API has had no request since, so this one meets its stale connections.
    finishes_once(cluster.http[1], subject, id)
