import os

import pytest


def require(present, what):
    """Skips a test that lacks something optional. CI has everything, so there it fails."""
    if not present:
        (pytest.fail if os.environ.get("NEUROSELECT_TEST_ALL") else pytest.skip)(f"needs {what}")
