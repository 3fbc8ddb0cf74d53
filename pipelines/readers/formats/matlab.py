"""MATLAB files: arrays under any names, or a data set of EEGLAB."""

from pipelines.readers import arrays, matfile
from pipelines.readers.base import Draft, Format, Upload
from pipelines.readers.companions import arrays_beside
from pipelines.readers.files import File
from pipelines.readers.formats import eeglab


def read(file: File, upload: Upload) -> Draft:
    held = matfile.load(file, upload)
    if upload.options.variable is None and (fields := eeglab.fields_in(held)):
        return eeglab.read(file, fields, upload)
    return arrays.draft_of(file, dict(arrays.flatten(held)), arrays_beside(upload), upload)


MATLAB = Format("mat", matfile.is_matlab, read, general=True, aliases=("matlab", "eeglab", "set"))
