import pytest

from lane_hmm_ros.logs import LogOptions, read_log


@pytest.fixture
def read(tmp_path):
    """Reads a path, or text or bytes under a name that tells nothing. Returns the samples and the count of the rest."""
    def read(content, reader=read_log, **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / 'recording'
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        log = reader(path, LogOptions(**options))
        return list(log), log.skipped

    return read
