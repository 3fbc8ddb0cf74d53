"""The store, in a folder and on an S3 server."""

import hashlib
import importlib.util
import os
import pickle
import uuid
from pathlib import Path

import numpy as np
import pytest

from feature_store import Store
from neuroselect.errors import StorageError
from tests.needs import require
from tests.service.lab import ok, run


@pytest.fixture(scope="module")
def s3_server():
    require(importlib.util.find_spec("moto") and importlib.util.find_spec("s3fs"), "moto and the s3 extra")
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ACCESS_KEY_ID", "testing")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "testing")
        import s3fs

        s3fs.S3FileSystem.clear_instance_cache()
        yield s3fs.S3FileSystem()
        s3fs.S3FileSystem.clear_instance_cache()
    server.stop()


@pytest.fixture
def bucket(s3_server):
    s3_server.mkdir(name := uuid.uuid4().hex)
    return f"s3://{name}"


@pytest.fixture(params=["folder", "s3"])
def store(request, tmp_path):
    return Store(str(tmp_path) if request.param == "folder" else request.getfixturevalue("bucket"))


def test_a_signal_reaches_a_worker_unchanged(store):
    data = np.random.default_rng(0).normal(size=(500, 3)).astype(np.float32).T
    signal = store.put_signal(data)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(store)).open_signal(signal), data)
    store.verify(f"signals/{signal}.npy")
    store.remove(f"signals/{signal}.npy")
    with pytest.raises(StorageError, match="missing"):
        store.open_signal(signal)


def test_a_file_is_whole_or_absent_and_checked_when_read(store):
    name = f"models/{hashlib.sha256(b'model').hexdigest()}.zip"
    store.put(name, b"model")

    def break_off():
        with store.files.writing(name) as file:
            file.write(b"mo")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        break_off()
    assert (store.read(name), store.files.under("partial")) == (b"model", [])
    with store.files.writing(name) as file:
        file.write(b"modem")
    with pytest.raises(StorageError, match="checksum"):
        store.read(name)


def test_features_go_with_their_signal(store):
    for signal in ("a", "ab"):
        store.put_features(signal, "key", np.arange(3.0))
    store.remove("features/a")
    assert store.get_features("a", "key") is None
    assert store.get_features("ab", "key").tolist() == [0, 1, 2]
    assert store.trim_features(0) == 0
    assert store.get_features("ab", "key") is None


def test_the_cache_drops_what_was_used_longest_ago_and_what_is_damaged(tmp_path):
    store = Store(str(tmp_path))
    for age, key in enumerate("abc"):
        store.put_features("signal", key, np.zeros(1000))
        os.utime(tmp_path / f"features/signal/{key}.npz", (age, age))
    store.get_features("signal", "a")
    assert store.trim_features(20_000) <= 20_000
    assert [store.get_features("signal", key) is not None for key in "abc"] == [True, False, True]
    path = Path(tmp_path, "features/signal/a.npz")
    path.write_bytes(path.read_bytes().replace(bytes(4000), b"\1" * 4000, 1))
    assert store.get_features("signal", "a") is None


def test_the_service_works_on_s3(open_lab, bucket):
    lab = open_lab(store_url=bucket)
    recording = lab.upload("ada", run())
    model = lab.search("ada")["model_id"]
    assert ok(lab.post(f"models/{model}/predictions", {"recording_id": recording}))["predictions"]
    assert {file.name.split("/")[0] for file in lab.app.store.files.under("")} >= {"uploads", "signals", "models"}
    ok(lab.http.delete("/v1/subjects/ada"))
    assert lab.app.store.files.under("") == []
