import argparse
import gzip
import io
import os
import pickle
import subprocess
import sys
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.driver_messages import record_bag, recording
from support.receiver_output import drive, gga, nav_cov, nav_pvt, rmc, sentence, ubx_frame

from lane_hmm_ros.cli.log_options import ProgressBar, add_log_options, fixes_from, log_options_from
from lane_hmm_ros.errors import ConfigError, LogError
from lane_hmm_ros.logs import LogOptions, read_log, read_markings, read_odometry, write_bag, write_csv
from lane_hmm_ros.logs.source import backwards

SENT = drive(3)
PLAIN = 'time,lat,lon\n1,34,-117\n2,34,-117\n'
UBX = b''.join(nav_pvt(fix) + nav_cov(fix, (1, 0, 1), (1, 0, 1)) for fix in SENT)
TEXTS = [
    'time,lat,lon,speed,course,semi_major,semi_minor,orient,quality\n1,34.5,-117.5,3,90,2,1,45,4\n2,34,-117,,,,,,\n',
    'Date;Time;Lat;Lon;note\n13/02/2024;10:00:01,5 +01:00;34°30\'N;-117,5;"a\nb"\n14 Feb 2024;10:00 PM;1;2;\n',
    'iTOW,year,month,day,hour,min,sec,nano,lat,lon\n1000,2024,1,2,3,4,5,6,340000000,-1170000000\n',
    'week\ttow\tlat\tlon\n2288\t5.5\t34\t-117\n', 'time,lat,lon\n45244.92592,34,-117\n45244.92593,34,-117\n',
    rmc('235959') + gga('235959') + sentence('GNGST,235959,1,2,1,45,1,1,1') + sentence('GNVTG,9,T,,M,1,N,2,K'),
    '$GNGGA,235959,3400.06,N,11720.4,W,1,9,1,2,M,3,M\n$GNZDA,235959,15,11,2023\n$GNGST,235959,1,2,1,45,1,1,1\n',
    '%  GPST latitude(deg)\n2023/11/14 22:13:38.0 34.0 -117.0 10.0 1 9 .2 .1 .9 -.1 0 0 1 9 3 4 0 .1 .1 .1 0 0 0\n',
    '%  UTC x-ecef(m)\n2288 5.0 -2430601.8 -4702442.7 3546587.4 1 9 .2 .1 .9 -.1 0 0 1 9 3 4 0 .1 .1 .1 0 0 0\n',
    '# Fix,Provider,Lat,Lon,time\nFix,GPS,4806.1,1136.2,52000\nRaw,1\nFix,NLP,4806.2,1136.3,53000\n',
    'FMT,1,2,GPS,Q,TimeUS,Status,GMS,GWk,Lat,Lng,Spd,GCrs\nGPS,5,3,1000,2288,340000000,-1170000000,5 km/h,-1\n',
    'time,lat N/S,lon (W),valid\n20250615120054,34N,117,SPS\n20250615120054,34.1N,117,A\n20250615120055,34.2N,117,\n',
    sentence('GNGNS,235959,3400.06,N,11720.4,W,RA,9,1,2,3') + '$GNGLL,3400.06,N,11720.4,W,235959,A,A\n' * 2,
    '% ref pos : 34 0 0 -117 0 0 7\n%  JST e-baseline(m)\n2288 5.0 1.0 2.0 3.0 1 9 .2 .1 .9 -.1 0 0 1 9\n',
]
NASTY = [b'', b'nan', b'inf', b'-', b'1e308', b'9' * 400, b'"', b'\n', b',', b' ', b':', b'\0' * 8, b'\xff' * 8,
         '²'.encode(), b'0']
edits = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 12), st.sampled_from(NASTY) | st.binary(max_size=4)),
                 min_size=1, max_size=5)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def assert_fixes_or_named_error(path, data, changes, keep_length=False):
    data = bytearray(data)
    for place, length, text in changes:
        start = place * 7919 % (len(data) + 1)
        data[start:start + (len(text) if keep_length else length)] = text
    path.write_bytes(data)
    try:
        assert all(type(number) is float for fix in read_log(path) for number in (fix.time, fix.lat, fix.lon))
    except LogError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize('text', TEXTS, ids=range(len(TEXTS)))
@given(changes=edits)
def test_fuzzed_text_raises_only_named_errors(tmp_path, text, changes):
    assert_fixes_or_named_error(tmp_path / 'log', text.encode(), changes)


@given(changes=edits)
def test_fuzzed_ubx_raises_only_named_errors(tmp_path, changes):
    pytest.importorskip('pyubx2')
    assert_fixes_or_named_error(tmp_path / 'log', UBX, changes)


@pytest.mark.parametrize('kind', [('MCAP', None), ('MCAP', 'STORAGE'), ('SQLITE3', None), ('ROS1', None)])
def test_fuzzed_bags_raise_only_named_errors(tmp_path, kind):
    bag = record_bag(tmp_path / 'bag', recording(SENT, 'ublox_gps_3'), *kind)
    data = (next(bag.glob('bag*')) if bag.is_dir() else bag).read_bytes()

    @given(edits, st.booleans())
    def check(changes, keep_length):
        assert_fixes_or_named_error(tmp_path / 'log', data, changes, keep_length)

    check()


@pytest.mark.parametrize(('content', 'message'), [
    ('', 'it is empty'), ('Dear diary\n', 'not UBX, NMEA'), (gzip.compress(PLAIN.encode(), mtime=0), 'gzip'),
    (b'PK\x03\x04', 'save the sheet as CSV'), ('time,lat,lon' + ',x' * 10**6, 'limit of 65536 characters'),
    (b'\xb5\x62' * 10**5, 'limit of 65536')], ids=lambda value: repr(value[:12]))
def test_what_is_no_log_is_refused_with_the_cause(read, content, message):
    with pytest.raises(LogError, match=message):
        read(content)


@pytest.mark.parametrize(('reader', 'flag'), [(read_odometry, 'odometry'), (read_markings, 'markings')])
@pytest.mark.parametrize(('content', 'kind'), [
    (UBX, 'UBX'), (ubx_frame(0x10, 2, bytes(16)), 'UBX'), (TEXTS[5], 'NMEA'),
    (TEXTS[7].replace('(deg)', '(deg) longitude(deg)'), 'RTKLIB'),
    ('<gpx>\n<trkpt lat="1" lon="2">\n<time>1</time> <speed>2</speed>', 'GPX')], ids=range(5))
def test_a_receivers_log_gives_no_other_sensor(read, content, kind, reader, flag):
    with pytest.raises(LogError, match=f'{kind} .* no {flag}; give --{flag} a bag, or a CSV file'):
        read(content, reader)


@pytest.mark.parametrize('reader', [read_log, read_odometry, read_markings])
@pytest.mark.parametrize('remark', ['a remark\n', 'key,value\n'])
def test_titles_beyond_the_limit(read, reader, remark):
    table = 'time,lat,lon,speed,left\n1,34,-117,0,1\n'
    assert read(remark * 999 + table, reader) == read(table, reader)
    with pytest.raises(LogError, match='limit of the first 1000 lines'):
        read(remark * 1000 + table, reader)


@pytest.mark.parametrize('count', [0, 2, 3, 7])
def test_samples_are_reversed_in_batches(count):
    assert list(backwards(iter(drive(count)), batch_size=3)) == drive(count)[::-1]


def test_missing_files_and_devices(read, tmp_path):
    for path, message in (tmp_path / 'absent', 'cannot read it'), (tmp_path / os.devnull, 'device'):
        with pytest.raises(LogError, match=f'{path}: .*{message}'):
            read(path)


def test_a_folder_without_a_bag(read, tmp_path):
    pytest.importorskip('rosbags')
    with pytest.raises(LogError, match=f'{tmp_path}: .*holds no bag'):
        read(tmp_path)


def test_a_compression_bomb_is_refused(read):
    zstd = pytest.importorskip('compression.zstd' if sys.version_info >= (3, 14) else 'backports.zstd')
    with pytest.raises(LogError, match='limit of 1000 times'):
        read(zstd.compress(bytes(10**7)))


def test_a_pipe(read, tmp_path):
    os.mkfifo(tmp_path / 'pipe')
    writer = threading.Thread(target=(tmp_path / 'pipe').write_text, args=[PLAIN])
    writer.start()
    assert read(tmp_path / 'pipe') == read(PLAIN)
    writer.join()


def test_fixes_stream_while_progress_rises(tmp_path):
    write_csv(drive(5000), tmp_path / 'long.csv')
    shares = []
    fixes = iter(read_log(tmp_path / 'long.csv', progress=shares.append))
    next(fixes)
    assert not shares
    assert sum(1 for _ in fixes) == 4999
    assert shares == sorted(shares)
    assert shares[0] < 0.5 < shares[-1] == 1


def test_the_bar_shows_on_a_terminal_only_and_skips_are_told(tmp_path, monkeypatch, caplog):
    (tmp_path / 'log.csv').write_text(PLAIN + 'x,34,-117\n')
    monkeypatch.setattr(ProgressBar, 'DELAY', 0)
    for stream in (Terminal(), io.StringIO()):
        monkeypatch.setattr(sys, 'stderr', stream)
        assert len(list(fixes_from(tmp_path / 'log.csv', LogOptions()))) == 2
        assert ('100%' in stream.getvalue()) == stream.isatty()
    assert "skipped 1 unreadable record (first: line 4: the time 'x' is unreadable)" in caplog.text


def test_flags_become_options_that_other_processes_can_take():
    parser = argparse.ArgumentParser()
    add_log_options(parser)
    options = log_options_from(parser.parse_args(['--driver', 'ublox_gps', '--date-order', 'mdy']))
    assert pickle.loads(pickle.dumps(options)) == LogOptions(driver='ublox_gps', date_order='mdy')
    with pytest.raises(ConfigError, match='YYYY-MM-DD'):
        LogOptions(date='14.11.2023')


def test_without_optional_packages_text_reads_and_the_rest_names_the_install_command(tmp_path):
    pytest.importorskip('rosbags')
    for name, content in (('csv', PLAIN.encode()), ('nmea', rmc('221320').encode()), ('ubx', UBX),
                          ('gpx', b'<gpx><trkpt lat="1" lon="2"><time>2024-01-31T12:00:00Z</time></trkpt></gpx>')):
        (tmp_path / name).write_bytes(content)
    write_bag(SENT, tmp_path / 'bag')
    script = """if True:
        import sys
        sys.modules.update(dict.fromkeys(['rosbags', 'pyubx2', 'pynmeagps', 'tqdm', 'dateutil']))
        from lane_hmm_ros.errors import MissingPackageError
        from lane_hmm_ros.logs import read_log
        for path in sys.argv[1:]:
            try:
                print(len(list(read_log(path))))
            except MissingPackageError as error:
                print(str(error).rpartition(': ')[2])"""
    paths = [tmp_path / name for name in ('csv', 'nmea', 'ubx', 'gpx', 'bag')]
    printed = subprocess.run([sys.executable, '-c', script, *paths], capture_output=True, text=True, check=True).stdout
    assert printed.splitlines() == ['2', '1', 'pip install pyubx2', '1', 'pip install rosbags']
