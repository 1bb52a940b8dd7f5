import bz2
import shutil
import sqlite3
import sys
from contextlib import closing

import pytest
from support.driver_messages import record_bag, recording
from support.receiver_output import drive

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.logs.bag.salvage import Unpacker

SENT = drive(600, 0.1)
PLAIN = [('MCAP', None), ('SQLITE3', None), ('ROS1', None)]


@pytest.fixture(scope='module')
def recorded(tmp_path_factory):
    """The bytes of a storage file."""
    files = {}

    def recorded(*kind):
        if kind not in files:
            bag = record_bag(tmp_path_factory.mktemp('whole') / 'bag', recording(SENT), *kind)
            files[kind] = (next(bag.glob('bag*')) if bag.is_dir() else bag).read_bytes()
        return files[kind]

    return recorded


def places(fixes):
    return [(fix.time, fix.lon) for fix in fixes]


@pytest.mark.parametrize('kind', [*PLAIN, ('MCAP', 'STORAGE'), ('SQLITE3', 'FILE'), ('ROS1', 'BZ2'), ('ROS1', 'LZ4')])
def test_a_cut_off_bag_gives_the_fixes_before_the_cut(read, recorded, kind):
    data = recorded(*kind)
    fixes, skipped = read(data[:len(data) * 6 // 10])
    assert fixes[:-8] == SENT[:len(fixes) - 8]  # SQLite fills its last page from the back
    assert set(places(fixes)) <= set(places(SENT))
    assert len(fixes) > len(SENT) * (0.5 if kind in PLAIN else 0.2)  # a compressed block is lost whole
    assert skipped >= 1


def test_every_message_before_the_cut_is_found(read, recorded):
    data = recorded('MCAP', None)[:100_001]
    fixes, _ = read(data)
    assert 2 * len(fixes) == pytest.approx(data.count(b'gps\0'), abs=2)


@pytest.mark.parametrize('kind', [*PLAIN, ('ROS1', 'LZ4')])
@pytest.mark.parametrize('filler', [b'\0', b'\xff'])
def test_damage_in_the_middle_costs_only_the_fixes_there(read, recorded, kind, filler):
    data = bytearray(recorded(*kind))
    start, length = len(data) // 2, len(data) // 80
    data[start:start + length] = filler * length
    fixes, skipped = read(bytes(data))
    intact = [place for place in places(fixes) if place in set(places(SENT))]
    assert len(SENT) * 0.9 < len(intact) < len(SENT)
    assert intact == sorted(set(intact))
    assert intact[-1] == places(SENT)[-1]
    assert len(fixes) - len(intact) <= 1  # these bags carry no checksums
    assert skipped >= (len(SENT) - len(fixes) if kind[0] == 'MCAP' else 1)


def test_a_compressed_chunk_that_fails_its_checksum_is_left_out(read, tmp_path):
    sent = drive(2400, 0.1)  # two chunks
    file = next(record_bag(tmp_path / 'bag', recording(sent), 'MCAP', 'STORAGE').glob('*.mcap'))
    data = bytearray(file.read_bytes())
    data[data.index(b'\x04\0\0\0zstd') - 4] = 1  # now it has a checksum, and fails it
    fixes, skipped = read(bytes(data))
    assert 0 < len(fixes) < len(sent) <= len(fixes) + skipped
    assert fixes[1:] == sent[1 - len(fixes):]


@pytest.mark.parametrize('storage', ['MCAP', 'SQLITE3'])
@pytest.mark.parametrize('metadata', [None, '', 'a: [', '[' * 600], ids=['absent', 'empty', 'broken', 'nested'])
def test_a_folder_needs_no_metadata(read, tmp_path, storage, metadata):
    bag = record_bag(tmp_path / 'bag', recording(SENT[:5]), storage)
    (bag / 'metadata.yaml').unlink()
    if metadata is not None:
        (bag / 'metadata.yaml').write_text(metadata)
    assert read(bag) == (SENT[:5], 0)


def test_metadata_makes_the_count_exact(read, tmp_path):
    bag = record_bag(tmp_path / 'bag', recording(SENT[:100], names={'fix': '/fix'}))
    file = next(bag.glob('*.mcap'))
    file.write_bytes(file.read_bytes()[:10_000])
    fixes, skipped = read(bag)
    assert 0 < skipped == 100 - len(fixes)


def test_the_journal_of_a_killed_recorder_is_read(read, tmp_path):
    live = next(record_bag(tmp_path / 'live', recording(SENT[:50]), 'SQLITE3').glob('*.db3'))
    with closing(sqlite3.connect(live, isolation_level=None)) as database:
        rows = database.execute('SELECT * FROM messages WHERE id > 30').fetchall()
        database.execute('DELETE FROM messages WHERE id > 30')
        database.execute('VACUUM')
        database.execute('PRAGMA journal_mode = WAL')
        database.execute('PRAGMA synchronous = OFF')
        database.executemany('INSERT INTO messages VALUES (?, ?, ?, ?)', rows)
        shutil.copytree(live.parent, tmp_path / 'killed', ignore=shutil.ignore_patterns('metadata.yaml'))
    assert read(tmp_path / 'killed')[0] == SENT[:50]


def with_blanks(path, storage, compression, count):
    """A few fixes, each followed by a message of 1 MB that holds next to nothing."""
    messages = recording(SENT[:count])
    blanks = [('/blank', 'std_msgs/msg/String', {'data': ' ' * 10**6}, time) for _, _, _, time in messages[::2]]
    return record_bag(path, messages + blanks, storage, compression)


@pytest.mark.parametrize('kind', [('MCAP', 'STORAGE'), ('ROS1', 'BZ2')])
def test_chunks_that_unpack_too_far_are_refused_together(read, tmp_path, monkeypatch, kind):
    bag = with_blanks(tmp_path / ('a.bag' if 'ROS1' in kind else 'a'), *kind, count=4)
    assert read(bag) == (SENT[:4], 0)
    monkeypatch.setattr('lane_hmm_ros.logs.bag.salvage.FREE_BYTES', 2 * 10**6)
    monkeypatch.setattr('lane_hmm_ros.logs.bag.salvage.MAX_EXPANSION', 100)
    with pytest.raises(LogError, match=f'{bag}.*limit of 1000 times'):
        read(bag)
    from rosbags.highlevel import AnyReader
    with AnyReader([bag]) as reader:  # the limits are only ours
        assert len(list(reader.messages())) == 12


def test_one_chunk_has_a_limit_of_its_own():
    with pytest.raises(LogError, match='limit of 1 MiB'):
        Unpacker().chunk('bz2', bz2.compress(bytes(2**20 + 1)), limit=2**20)


def test_chunks_that_overlap_too_much_are_read_in_turn(read, tmp_path, monkeypatch):
    monkeypatch.setattr('lane_hmm_ros.logs.bag.storage.MAX_CHUNK', 100)
    assert read(record_bag(tmp_path / 'bag', recording(SENT[:5]))) == (SENT[:5], 1)


@pytest.mark.parametrize(('change', 'skipped'), [
    ('DROP TABLE schema; CREATE VIEW schema AS WITH RECURSIVE n(v) AS (SELECT 1 UNION ALL SELECT v + 1 FROM n) '
     'SELECT max(v) AS schema_version FROM n', 1),
    (f"UPDATE topics SET offered_qos_profiles = '{'[' * 100_000}'", 0)], ids=['endless view', 'nested qos'])
def test_what_a_database_says_besides_its_messages_cannot_stop_it(read, tmp_path, change, skipped):
    file = next(record_bag(tmp_path / 'bag', recording(SENT[:5]), 'SQLITE3').glob('*.db3'))
    with closing(sqlite3.connect(file)) as database:
        database.executescript(change)
    assert read(file) == (SENT[:5], skipped)


def test_a_file_of_several_compressed_frames(read, recorded):
    data = recorded('MCAP', None)
    zstd = pytest.importorskip('compression.zstd' if sys.version_info >= (3, 14) else 'backports.zstd')
    assert read(zstd.compress(data[:5000]) + zstd.compress(data[5000:])) == (SENT, 0)
