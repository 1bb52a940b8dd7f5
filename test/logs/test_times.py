"""Times whose meaning the file does not state."""
import pytest
from support.receiver_output import START, eastward

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.logs import read_odometry


def times(samples):
    return [sample.time for sample in samples]


def ticking(start, per_second, titles='time,lat,lon', rest='', **drive):
    return eastward(titles, lambda t, lat, lon: f'{round((start + t) * per_second)},{lat},{lon}{rest}', **drive)


@pytest.mark.parametrize('columns', [('time,lat,lon', ''), ('time,lat,lon,speed,course', ',15,90')])
@pytest.mark.parametrize('period', [0.01, 0.2, 1, 30])
@pytest.mark.parametrize(('start', 'per_second'), [(52, 1e3), (0, 1e6), (1700, 1e6), (100, 1e9), (200_000, 1e9)])
def test_the_distances_prove_the_unit(read, start, per_second, period, columns):
    fixes, _ = read(ticking(start, per_second, *columns, count=300, period=period))
    assert times(fixes) == pytest.approx([start + index * period for index in range(300)], abs=1e-6)


@pytest.mark.parametrize('period', [1, 5, 30, 1000])
def test_seconds_stay_seconds(read, period, caplog):
    assert times(read(ticking(52, 1, period=period))[0])[:2] == [52, 52 + period]
    assert not caplog.text


def test_the_proof_may_come_after_a_long_standstill(read):
    waiting = ''.join(f'{second}000,48.1,11.6\n' for second in range(500))
    assert times(read(ticking(500, 1e3, 'time,lat,lon\n' + waiting))[0]) == list(range(512))


def test_without_proof_the_refusal_names_the_flag_that_settles_it(read):
    parked = ticking(52, 1e3, speed=0)
    with pytest.raises(LogError, match=r'step by 1000.*--time-unit'):
        read(parked)
    assert times(read(parked, time_unit='ms')[0]) == list(range(52, 64))


@pytest.mark.parametrize(('titles', 'cells', 'options'), [
    ('time', ['20231114221358', '20231114221359', '20231114221400'], {}),
    ('time', ['20231114221358000', '20231114221359000', '20231114221400000'], {}),
    ('time', ['20 231 114 221 358', '20 231 114 221 359', '20 231 114 221 400'], {}),
    ('time', ['231114221358.0', '231114221359.0', '231114221400.0'], {}),
    ('time', ['2023-11-14_22-13-58', '2023-11-14_22-13-59', '2023-11-14_22-14-00'], {}),
    ('time', ['221358', '221359', '221400'], {'date': '2023-11-14'}),
    ('time', ['22135800', '22135900', '22140000'], {'date': '2023-11-14'}),
    ('date,time', ['231114,221358', '231114,221359', '231114,221400'], {'date_order': 'ymd'}),
    ('GPS Time,Device Time', [f'Tue Nov 14 {clock} EST 2023,14-Nov-2023 {clock}.000'
                              for clock in ('22:13:58', '22:13:59', '22:14:00')], {}),
    ('header.stamp,time', ['0,1700000038', '0,1700000039', '0,1700000040'], {})])
def test_compact_clocks_and_second_best_columns(read, titles, cells, options):
    fixes, _ = read(f'{titles},lat,lon\n' + ''.join(f'{cell},34,-117\n' for cell in cells), **options)
    assert times(fixes) == [START + 38, START + 39, START + 40]


def test_newest_first(read, caplog):
    text = ticking(START, 1, count=40, period=0.5)
    titles, *rows = text.splitlines(keepends=True)
    assert read(titles + ''.join(reversed(rows))) == read(text)
    assert 'newest first' in caplog.text


def test_a_late_row_and_a_clock_that_steps_back_keep_their_places(read):
    stamps = [5, 6, 8, 7, 9, 0, 1]
    assert times(read('time,lat,lon\n' + ''.join(f'{time},34,-117\n' for time in stamps))[0]) == stamps


def test_whole_seconds_at_5_hz_from_the_middle_of_one_and_through_a_gap(read):
    titles, *rows = eastward('time,lat,lon', lambda t, lat, lon: f'{int(t)},{lat},{lon}', 60, 0.2).splitlines(True)
    kept = [*range(2, 23), *range(38, 58)]
    fixes, _ = read(titles + ''.join(rows[index] for index in kept))
    assert times(fixes) == pytest.approx([index / 5 for index in kept])


@pytest.mark.parametrize('other', ['{t},{lat},{lon}', '{t},48.2,{lon}'], ids=['repeats', 'two vehicles'])
def test_rows_that_share_a_moment_keep_it(read, other):
    assert times(read(eastward('time,lat,lon', '{t},{lat},{lon}\n' + other))[0]) == sorted([*range(12)] * 2)


@pytest.mark.parametrize('stamp', [lambda t: int(t), lambda t: round(t * 1e3), lambda t: round(t * 1e9)])
def test_odometry_has_the_same_forms(read, stamp):
    true = [52 + index / 20 for index in range(60)]
    samples, _ = read('time,speed\n' + ''.join(f'{stamp(time)},3\n' for time in true), read_odometry)
    assert times(samples) == pytest.approx(true)
