import pyproj
import pytest
from support.receiver_output import START

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.fix import Quality

GPST = '2023/11/14 22:13:38.000'
TITLES = '%  GPST   latitude(deg) longitude(deg)  height(m)  Q  ns  sdn(m)  sde(m)  sdu(m)\n'
ROW = f'{GPST}  -0.500000000  90.000000000  10.0000  1  9  0.2000 0.1000 0.9000 -0.1000 0.0000 0.0000  1.0  9.9'
X, Y, Z = pyproj.Transformer.from_crs('EPSG:4979', 'EPSG:4978').transform(-0.5, 90.0, 10.0)
LAYOUTS = {
    'degrees': '% program : RTKLIB\n' + TITLES + ROW,
    'no titles': ROW,
    'commas': '%  GPST  ,latitude(deg),longitude(deg)\n' + ROW.replace('  ', ','),
    'week': TITLES + ROW.replace(GPST, '2288 252818.000'),
    'utc': TITLES.replace('GPST', 'UTC') + ROW.replace(':38', ':20'),
    'jst': TITLES.replace('GPST', 'JST') + ROW.replace(GPST, '2023/11/15 07:13:20.000'),
    'sexagesimal': TITLES.replace('(deg)', '(d\'")') + ROW.replace('-0.500000000  90.000000000', '-0 30 0.0  90 0 0.0'),
    # At 90° east on the equator, x points west, y up and z north.
    'ecef': f'%  GPST  x-ecef(m)  y-ecef(m)\n{GPST} {X:.4f} {Y:.4f} {Z:.4f} 1 9 0.1 0.9 0.2 0 0 0.1 1.0 9.9',
    'baseline': f'% ref pos : -0.5 90.0 7.0\n%  GPST  e-baseline(m)\n{GPST} 0 0 3.0 1 9 0.1 0.2 0.9 -0.1 0 0 1.0 9.9',
}


@pytest.mark.parametrize('layout', LAYOUTS)
def test_every_layout_gives_the_same_fix(read, layout):
    (fix,), skipped = read(LAYOUTS[layout])
    assert (fix.time, fix.quality, fix.velocity, skipped) == (START, Quality.RTK_FIXED, None, 0)
    assert (fix.lat, fix.lon) == pytest.approx((-0.5, 90), abs=1e-8)
    assert (fix.alt, *fix.position_covariance) == pytest.approx((10, 0.01, -0.01, 0.04), abs=2e-4)


@pytest.mark.parametrize(('layout', 'columns'), [('degrees', ' 3 4 0  0.1 0.2 0.1 0 0 0'),
                                                 ('ecef', ' -4 0 3  0.2 0.1 0.1 0 0 0')])
def test_velocity(read, layout, columns):
    (fix,), _ = read(LAYOUTS[layout] + columns)
    assert (*fix.velocity, *fix.velocity_covariance) == pytest.approx((4, 3, 0.04, 0, 0.01), abs=1e-3)


def test_columns_of_zeros_are_no_velocity_and_geodetic_height_is_no_altitude(read):
    (fix,), _ = read('% (lat/lon/height=WGS84/geodetic,Q=1:fix)\n' + TITLES + ROW + ' 0.00000' * 9)
    assert (fix.velocity, fix.alt) == (None, None)


def test_bad_rows_are_counted_and_bad_cells_cost_only_themselves(read):
    rows = [ROW.replace('  1  9', '  2  9'), ROW.replace('/11/', '/13/'), ROW.replace('0.2000', '***'), ROW[:45]]
    fixes, skipped = read(TITLES + '\n'.join(rows))
    assert [(fix.quality, fix.position_covariance is None) for fix in fixes] == [
        (Quality.RTK_FLOAT, False), (Quality.RTK_FIXED, True)]
    assert skipped == 2


def test_a_baseline_needs_its_base(read):
    with pytest.raises(LogError, match='ref pos'):
        read(LAYOUTS['baseline'].partition('\n')[2])


def test_a_backward_solution_is_read_from_its_end(read):
    fixes, _ = read(TITLES + '\n'.join(ROW.replace(':38.', f':{second}.') for second in (40, 39, 38)))
    assert [fix.time for fix in fixes] == [START, START + 1, START + 2]


@pytest.mark.parametrize('layout', ['degrees', 'sexagesimal', 'ecef'])
@pytest.mark.parametrize('separator', [' ', '\t', ',', ' ; ', '|'])
@pytest.mark.parametrize('time', [GPST, GPST[:-4], '2288{}252818.000', '2288{}252818'])
def test_every_layout_without_its_header(read, layout, separator, time):
    text = LAYOUTS[layout] + ' 3.0 4.0 0.0  0.1 0.2 0.1 0 0 0'
    cells = text.rpartition('\n')[2].split()[2:]
    assert read(separator.join([time.format(separator), *cells])) == read(text)


def test_a_capture_that_opens_within_a_row_and_decimal_commas(read):
    assert read(f'{ROW[30:]}\n{ROW}') == (read(ROW)[0], 1)
    assert read(f'% a remark\n\n{ROW}') == read(ROW.replace('.', ',')) == read(ROW)


def test_a_baseline_without_its_header_is_not_taken_for_degrees(read):
    row = ROW.replace('-0.500000000  90.000000000', '12.3456  -45.6789')
    with pytest.raises(LogError, match=r'baseline.*ref pos'):
        read(row)
    assert read(f'% ref pos : -0.5 90.0 7.0\n{row}')[0][0].lat == pytest.approx(-0.50041, abs=1e-5)


def test_named_columns_make_it_a_table(read):
    (fix,), _ = read(ROW.replace(GPST, '2288  5.0').replace('  ', ','), column='time=#2,lat=#3,lon=#4')
    assert fix.time == 5
