"""NumPy's .npy and .npz."""

from pipelines.readers import arrays, npyfile
from pipelines.readers.base import Draft, Format, Upload
from pipelines.readers.companions import arrays_beside
from pipelines.readers.files import File


def read(file: File, upload: Upload) -> Draft:
    return arrays.draft_of(file, npyfile.variables(file, upload), arrays_beside(upload), upload)


NUMPY = Format("numpy", npyfile.is_numpy, read, general=True, aliases=("npy", "npz"))
