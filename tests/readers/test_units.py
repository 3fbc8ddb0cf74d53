import numpy as np
import pytest

from tests.readers import writers
from tests.readers.writers import DATA, load


@pytest.mark.parametrize(("unit", "microvolts"), [("V", 1e6), ("mV", 1e3), ("uV", 1), ("nV", 1e-3)])
def test_a_unit_scales_the_samples_and_the_amplifiers_range(unit, microvolts, tmp_path):
    data = DATA.copy()
    data[2, 500:600] = 200  # the end of the file's range
    recording = load(*writers.edf(tmp_path, data), unit=unit)
    data[2, 500:600] = np.nan
    np.testing.assert_allclose(recording.data / microvolts, data, atol=0.01)
