import os

import pytest

from lane_hmm_ros.errors import LogError, OutputError
from lane_hmm_ros.support.output_file import replacing


@pytest.fixture
def old(tmp_path):
    (tmp_path / 'lanes.csv').write_text('old')
    return tmp_path / 'lanes.csv'


def test_the_new_file_appears_at_the_end_with_the_old_permissions(old):
    old.chmod(0o640)
    with replacing(old) as scratch:
        scratch.write_text('new')
        assert (scratch.name, old.read_text()) == (old.name, 'old')
    assert (old.read_text(), old.stat().st_mode & 0o777) == ('new', 0o640)
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize(('failure', 'seen'), [
    (LogError('cut off'), LogError), (KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, 'disk full'), OutputError)])
def test_a_failed_run_leaves_the_old_file_whole_and_nothing_else(old, failure, seen):
    with pytest.raises(seen), replacing(old) as scratch:
        scratch.write_text('half')
        raise failure
    assert old.read_text() == 'old'
    assert list(old.parent.iterdir()) == [old]


def test_a_link_is_written_through(old):
    link = old.with_name('latest.csv')
    link.symlink_to(old)
    with replacing(link) as scratch:
        scratch.write_text('new')
    assert link.is_symlink()
    assert old.read_text() == 'new'


def test_a_folder_with_content_is_never_replaced(old):
    with pytest.raises(OutputError, match='not empty'), replacing(old.parent) as scratch:
        scratch.mkdir()
    assert old.read_text() == 'old'


def test_a_missing_folder_is_named_before_any_work(tmp_path):
    with pytest.raises(OutputError, match='absent/lanes: cannot write it'), replacing(tmp_path / 'absent/lanes'):
        pytest.fail('the work began')


def test_a_pipe_is_written_in_place(tmp_path):
    os.mkfifo(tmp_path / 'pipe')
    with replacing(tmp_path / 'pipe') as scratch:
        assert scratch.is_fifo()
