"""Loading MATLAB files of any version, once they are known to be whole and of a bearable size."""

import struct
import zlib
from typing import Any

from neuroselect.errors import InputError
from pipelines.readers.arrays import Variables, flatten
from pipelines.readers.base import Upload, cut_off
from pipelines.readers.files import File

_COMPRESSED = 15


def is_matlab(file: File) -> bool:
    return file.head.startswith(b"MATLAB") and (len(file.head) < 128 or file.head[126:128] in (b"IM", b"MI"))


def load(file: File, upload: Upload) -> dict[str, Any]:
    import pymatreader

    (_check_hdf5 if file.head[512:516] == b"\x89HDF" else _check_classic)(file, upload)
    return pymatreader.read_mat(str(file.path))


def variables(file: File, upload: Upload) -> Variables:
    return dict(flatten(load(file, upload)))


def _check_classic(file: File, upload: Upload) -> None:
    """Each variable is packed by itself, so a small file can unpack to any size."""
    tag, position, unpacked = struct.Struct("<II" if file.head[126:128] == b"IM" else ">II"), 128, 0
    with file.path.open("rb") as stream:
        while position + 8 <= file.size:
            stream.seek(position)
            kind, size = tag.unpack(stream.read(8))
            position += 8 + size
            if position > file.size:
                raise cut_off(file, "a variable promises more data than there is")
            if kind == _COMPRESSED:
                packed, (_, size) = size, tag.unpack(zlib.decompressobj().decompress(stream.read(min(size, 4096)), 8))
                if size > 1100 * packed:  # more than deflate can reach
                    raise cut_off(file, "a variable promises far more data than there is")
            unpacked += size
            upload.limits.check("unpacked_bytes", unpacked)
    if not unpacked:
        raise cut_off(file, "it has no variables")


def _check_hdf5(file: File, upload: Upload) -> None:
    """HDF5 can keep its data in other files, and can promise arrays that were never written."""
    import h5py

    unpacked = 0
    with h5py.File(file.path, "r") as held:
        links: list[tuple[str, Any]] = []
        held.visititems_links(lambda name, link: links.append((name, link)))
        for name, link in links:
            item = held[name] if isinstance(link, h5py.HardLink) else None
            if item is None or (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)):
                raise InputError(f"{file.name} keeps {name[:60]!r} in another file. Save it with all its data inside.")
            if isinstance(item, h5py.Dataset):
                unpacked += item.nbytes
                upload.limits.check("unpacked_bytes", unpacked)
                if item.nbytes > max(1 << 20, 2000 * item.id.get_storage_size()):
                    raise cut_off(file, f"{name[:60]!r} promises far more data than there is")
