import math
from dataclasses import replace

import pytest
from support.receiver_output import START, drive

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.logs import write_csv

CLEAN = ('time,lat,lon,alt,vel_e,vel_n,h_acc\n'
         '1700000000.5,34.00111464,-117.33929976,1255.5,7.578,-0.731,0.5\n'
         '1700000001.5,34.00112258,-117.33920763,1255.5,9.461,1.062,0.5\n'
         '1700000002.5,34.00113258,-117.33910763,1255.5,9.5,1.1,0.5\n')
TITLES, *ROWS = CLEAN.splitlines(keepends=True)
GERMAN = CLEAN.replace(',', ';').replace('.', ',')
SAVED_OTHERWISE = {
    **{encoding: CLEAN.encode(encoding) for encoding in ('utf-8-sig', 'utf-16', 'utf-16-le', 'utf-16-be', 'utf-32')},
    'code page': CLEAN.replace('lat,lon', 'lat (°),lon (°)').encode('cp1252'),
    'windows': CLEAN.replace('\n', '\r\n'),
    'old mac': CLEAN.replace('\n', '\r'),
    'no last line end': CLEAN.rstrip(),
    'tabs': CLEAN.replace(',', '\t'),
    'spaces': '# ' + CLEAN.replace(',', '   '),
    'padded': CLEAN.replace(',', ' , '),
    'decimal commas': 'sep=;\n' + GERMAN,
    'thousands points': GERMAN.replace('1255', '1.255').replace('1700000', '1.700.000.'),
    'thousands commas': CLEAN.replace('1255.5', '"1,255.5"'),
    'quoted decimal commas': ''.join('"' + line.replace(';', '","') + '"\n' for line in GERMAN.splitlines()),
    'typographic minus': CLEAN.replace('-', '\u2212'),
    'title rows': 'Drive 7, lat and lon by F9P\n\n,,,\n' + CLEAN,
    'a remark that names the columns': '# columns: time lon lat\n' + CLEAN,
    'empty rows': CLEAN.replace('\n', '\n\n,,,,,,\n  \n'),
    'repeated titles': TITLES + TITLES.join(ROWS),
    'row of units': TITLES + 's,deg,deg,m,m/s,m/s,m\n' + ''.join(ROWS),
    'words': 'Timestamp,LATITUDE,Longitude [deg],Alt (HAE),Velocity East,velN,Horizontal Accuracy\n' + ''.join(ROWS),
    'ros paths': '/fix/header/stamp,/fix/latitude,field.longitude,gps_alt_m,ve,vn,hAcc\n' + ''.join(ROWS),
    'line break in a note': 'note,' + TITLES + '"a,\n\nb",' + 'x,'.join(ROWS),
    'stray quotes': 'note,' + TITLES + '6" kerb,' + '8" kerb,'.join(ROWS),
    'zeros from a power cut': TITLES + ROWS[0] + '\0' * 200_000 + ''.join(ROWS[1:]),
}


def one(read, titles, cells, **options):
    (fix,), skipped = read(f'{titles}\n{cells}\n', **options)
    assert not skipped
    return fix


def test_the_documented_columns(read):
    assert read(CLEAN)[0][0] == Fix(START + 0.5, 34.00111464, -117.33929976, 1255.5, (7.578, -0.731),
                                    Covariance(0.125, 0, 0.125))
    fix = one(read, 'time,lat,lon,h_acc,cov_ee,cov_en,cov_nn,speed,course,s_acc', '1,2,3,9,0.4,0.1,0.2,2,90,0.5')
    assert (fix.position_covariance, fix.velocity_covariance) == ((0.4, 0.1, 0.2), (0.125, 0, 0.125))
    assert fix.velocity == pytest.approx((2, 0))


def test_written_fixes_read_back_unchanged(read, tmp_path):
    fixes = [replace(fix, quality=quality) for fix, quality in zip(drive(6, 0.1), Quality, strict=True)]
    fixes.append(Fix(START + 9, 1.0, 2.0))
    write_csv(fixes, tmp_path / 'out.csv')
    assert read(tmp_path / 'out.csv') == (fixes, 0)


@pytest.mark.parametrize('way', SAVED_OTHERWISE)
def test_other_ways_to_save_give_the_same_fixes(read, way):
    assert read(SAVED_OTHERWISE[way]) == read(CLEAN)


@pytest.mark.parametrize(('titles', 'cells'), [
    *(('time', spelling) for spelling in (
        '1700000000000', '1700000000000000', '1700000000000000000', '1.7E+09', '2023-11-14T22:13:20Z',
        '2023-11-14 22:13:20.000', '2023-11-15T03:43:20+05:30', '2023-11-14 14:13:20 -0800', '2023/11/14 22:13:20 UTC',
        '14/11/2023 22:13:20', '11/14/23 10:13:20 PM', '14.11.2023 22:13:20', '14-Nov-2023 22:13:20',
        '"Tue, 14 Nov 2023 22:13:20 GMT"', '"November 14, 2023 10:13:20 pm"', 'Tue Nov 14 22:13:20 2023',
        '20231114T221320Z', '22:13:20.000 11/14/2023')),
    ('time (ms)', '1700000000000'), ('ts', '1700000000000'), ('Date', '2023-11-14 22:13:20'),
    ('Date,Time', '14.11.2023,22:13:20'), ('date,utc', '2023-11-14,221320.00'), ('sec,nanosec', '1699999999,1e9'),
    ('GPS week,TOW', '2288,252818'), ('year,month,day,hour,min,sec', '2023,11,14,22,13,20')])
def test_spellings_of_one_time(read, titles, cells):
    assert one(read, titles + ',lat,lon', cells + ',34,-117').time == START


@pytest.mark.parametrize(('title', 'cells', 'times'), [
    ('time', ['45244.925925926', '45244.9259375'], [START, START + 1]),
    ('time', ['45244', '45245'], [45244, 45245]),
    ('time_ms', ['100', '300'], [0.1, 0.3]),
    ('time', ['23:59:59.5', '00:00:00.5'], [86_399.5, 86_400.5]),
    ('time', ['12/11/2023 23:59:59', '13/11/2023 00:00:00'], [1_699_833_599, 1_699_833_600])])
def test_times_that_their_neighbours_explain(read, title, cells, times):
    fixes, _ = read(f'{title},lat,lon\n' + ''.join(f'{cell},34,-117\n' for cell in cells))
    assert [fix.time for fix in fixes] == times


def test_an_ambiguous_date_names_the_option_that_settles_it(read):
    row = 'time,lat,lon', '01/02/2024 00:00:00,34,-117'
    with pytest.raises(LogError, match=r'line 2: the date 01/02/2024 .* --date-order dmy'):
        one(read, *row)
    assert [one(read, *row, date_order=order).time for order in ('dmy', 'mdy')] == [1_706_745_600, 1_704_153_600]


def test_u_center_has_the_month_first_and_sea_level_is_no_altitude(read):
    fix = one(read, 'Index,UTC,Lat,Lon,Alt (MSL),SoG,CoG,PACC H', '0,00:00:00.000 01/02/2024,34,-117,280.1,3,180,0.5')
    assert (fix.time, fix.alt, fix.position_covariance) == (1_704_153_600, None, (0.125, 0, 0.125))
    assert fix.velocity == pytest.approx((0, -3))
    assert one(read, 'time,lat,lon,alt_msl,geoid_sep', '1,34,-117,280,-32').alt == 248


@pytest.mark.parametrize(('title', 'cell'), [('speed (km/h)', 36), ('Speed_kph', 36), ('speed [mph]', 22.3694),
                                             ('SOG (kn)', 19.4384), ('speed (cm/s)', 1000)])
def test_units_in_titles(read, title, cell):
    fix = one(read, f'time,lat,lon,{title},heading (rad)', f'1,34,-117,{cell},{math.pi}')
    assert fix.velocity == pytest.approx((0, -10), abs=1e-4)


def test_a_dump_of_nav_pvt_is_in_u_blox_units(read):
    fix = one(read, 'iTOW,lat,lon,height,hAcc,velE,velN', '252818250,340000000,-1170000000,255000,500,7500,-500')
    assert fix == Fix(252_818.25, 34, -117, 255, (7.5, -0.5), Covariance(0.125, 0, 0.125))


@pytest.mark.parametrize('cells', [
    '34.5 S,117.25 W', 'S34°30\',"W117°15\'00"""', '-34 30 0,-117:15:00', '-34.5°,117.25-'])
def test_spellings_of_one_place(read, cells):
    fix = one(read, 'time,lat,lon', '1,' + cells)
    assert (fix.lat, fix.lon) == (-34.5, -117.25)


def test_hemispheres_in_columns_of_their_own(read):
    fix = one(read, 'time,lat,N/S,lon,E/W', '1,34.5,S,117.25,E')
    assert (fix.lat, fix.lon) == (-34.5, 117.25)


@pytest.mark.parametrize(('titles', 'cells', 'covariance'), [
    ('semi_major_m,semi_minor_m,orient_deg', '2,1,0', (1, 0, 4)),
    ('semi_major_m,semi_minor_m,orient_deg', '2,1,45', (2.5, 1.5, 2.5)),
    ('semi_major_m,semi_minor_m,orient_deg', '2,1,', (4, 0, 4)),
    ('sdn(m),sde(m)', '2,1', (1, 0, 4)), ('cov_ee,cov_nn,h_acc', '-1,1,2', (2, 0, 2))])
def test_position_errors(read, titles, cells, covariance):
    assert one(read, 'time,lat,lon,' + titles, '1,2,3,' + cells).position_covariance == pytest.approx(covariance)


@pytest.mark.parametrize(('titles', 'cells', 'quality'), [
    ('fix_quality', '4', Quality.RTK_FIXED), ('Q', '2', Quality.RTK_FLOAT), ('status', 'RTK Float', Quality.RTK_FLOAT),
    ('fixType,carrSoln', '3,2', Quality.RTK_FIXED), ('fixType,carrSoln', '0,0', Quality.NO_FIX),
    ('fixType,carrSoln', '3,0', Quality.STANDALONE), ('field.status.status', '-1', Quality.NO_FIX),
    ('status', '0', Quality.UNKNOWN), ('quality', 'good', Quality.UNKNOWN)])
def test_quality(read, titles, cells, quality):
    assert one(read, 'time,lat,lon,' + titles, '1,2,3,' + cells).quality is quality


@pytest.mark.parametrize('cell', ['', 'n/a', '#VALUE!', 'nan', 'inf'])
def test_a_bad_optional_cell_costs_only_itself(read, cell):
    clean = read(CLEAN)[0]
    assert read(CLEAN.replace('7.578', cell)) == ([replace(clean[0], velocity=None), *clean[1:]], 0)
    assert read(CLEAN.replace('1255.5', cell)) == ([replace(fix, alt=None) for fix in clean], 0)


@pytest.mark.parametrize('row', ['x,34,-117\n', '5,#REF!,-117\n', '5,34\n', '1700000000.7,34.00111464,-117.3\n',
                                 '"\n', '5,"34\n', ROWS[0][:-12] + ROWS[0], 'x' * 70_000 + '\n', 'Total,,,9\n'],
                         ids=lambda row: row[:20])
def test_a_bad_row_costs_only_itself(read, row):
    fixes, skipped = read(TITLES + ROWS[0] + row + ''.join(ROWS[1:]))
    assert fixes == read(CLEAN)[0]
    assert skipped == (row != '"\n')


def test_a_last_row_cut_within_its_longitude_is_not_a_fix(read):
    fixes, skipped = read('time,lat,lon\n1,34.00111464,-117.33929976\n2,34.00111464,-117.3')
    assert (len(fixes), skipped) == (1, 1)


def test_an_empty_position_is_an_epoch_without_a_fix(read):
    fix = one(read, 'time,lat,lon', '5,,')
    assert (fix.time, fix.quality) == (5, Quality.NO_FIX)


@pytest.mark.parametrize(('text', 'message'), [
    ('time,lat,x\n1,2,3\n', "line 1: no column is named lon; the titles are 'time, lat, x'"),
    ('Run 4\nlat;lon\n1;2\n', 'line 2: no column is named time'),
    ('time,lat,lon\n', 'it holds no fixes'),
    ('time,lat,lon\n1,34,5,-117,5\n', 'line 2: it has 5 cells under 3 titles'),
    ('time,lat,lon\n2024-01-31 10:00:00 CET,34,-117\n', 'line 2: the time .* a time zone as'),
    ('date,time,lat,lon\n120419,10:00:00,34,-117\n', 'write the date as'),
    ('time,lat,lon,speed (furlongs),course\n1,2,3,4,5\n', r"'speed \(furlongs\)' has an unknown unit")])
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(LogError, match='recording: .*' + message):
        read(text)
