"""The store: a folder, or anything else that fsspec can reach."""

import hashlib
import io
import uuid

import fsspec
import numpy as np
from numpy.typing import NDArray


class Store:
    """Can be sent to a worker."""

    def __init__(self, url: str) -> None:
        self.url = url
        self._fs, self._root = fsspec.core.url_to_fs(url)

    def put_signal(self, data: NDArray[np.float32]) -> str:
        """Keeps (channels, samples), and returns its hash."""
        digest = hashlib.sha256(repr(data.shape).encode())
        for channel in data:
            digest.update(np.ascontiguousarray(channel).data)
        self._write(f"signals/{digest.hexdigest()}.npy", data)
        return digest.hexdigest()

    def open_signal(self, signal: str) -> NDArray[np.float32]:
        """Read-only and mapped, so that only what is used gets loaded."""
        return np.load(f"{self._root}/signals/{signal}.npy", mmap_mode="r")

    def get_features(self, signal: str, key: str) -> NDArray[np.float64] | None:
        """What was kept for this signal under this key; None where nothing was, or it is unreadable."""
        try:
            return np.load(io.BytesIO(self._fs.cat_file(f"{self._root}/features/{signal}/{key}.npy")))
        except (OSError, ValueError, EOFError):
            return None

    def put_features(self, signal: str, key: str, values: NDArray[np.float64]) -> None:
        self._write(f"features/{signal}/{key}.npy", values)

    def _write(self, name: str, array: NDArray) -> None:
        path = f"{self._root}/{name}"
        self._fs.makedirs(path.rpartition("/")[0], exist_ok=True)
        partial = f"{path}.{uuid.uuid4().hex}.partial"
        with self._fs.open(partial, "wb") as file:
            np.save(file, array)
        self._fs.mv(partial, path)
