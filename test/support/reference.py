"""Other people's drives and samples, which are not part of this repository."""
import os
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
FOLDER = Path(os.environ.get('LANE_HMM_REFERENCE', REPOSITORY.parent / 'shared'))


def reference(path):
    """The file or folder below the reference data; skips the test where it is absent."""
    if not (FOLDER / path).exists():
        pytest.skip(f'needs {path} from the reference data, which is licensed separately (set LANE_HMM_REFERENCE)')
    return FOLDER / path
