import random

import pytest
from support.receiver_output import START, gga, rmc, sentence, ubx_frame

from lane_hmm_ros.fix import Quality

MIDNIGHT = START + 6400
GST = sentence('GNGST,221320.00,1.0,,,,0.3,0.4,0.9')


def vtg(course):
    return sentence(f'GNVTG,{course},T,,M,19.438,N,36.0,K,A')


def times(fixes):
    return [fix.time for fix in fixes]


@pytest.mark.parametrize('order', [list, reversed])
def test_an_epoch_from_its_sentences(read, order):
    (fix,), skipped = read(''.join(order([rmc('221320.00'), gga('221320.0', quality=4), GST])))
    assert (fix.time, fix.alt, fix.quality, skipped) == (START, 255.0, Quality.RTK_FIXED, 0)
    assert (fix.lat, fix.lon) == pytest.approx((34.001, -117.34), abs=1e-10)
    assert (*fix.velocity, *fix.position_covariance) == pytest.approx((5.144444, 0, 0.16, 0, 0.09))


def test_rmc_alone(read):
    (fix,), _ = read(rmc('221320', mode='F', motion='0.02,'))
    assert (fix.time, fix.alt, fix.velocity, fix.quality) == (START, None, (0, 0), Quality.RTK_FLOAT)


def test_the_ellipse_gives_the_correlation(read):
    (fix,), _ = read(gga('221320') + sentence('GPGST,221320,1.0,2.0,1.0,45.0,1.5811,1.5811,3'))
    assert fix.position_covariance == pytest.approx((2.5, 1.5, 2.5), abs=1e-3)


@pytest.mark.parametrize('order', [list, reversed])
def test_vtg_stays_with_its_epoch_before_or_after_gga(read, order):
    fixes, _ = read(''.join(line for second in range(3) for line in order([gga(f'22132{second}'), vtg(90 * second)])))
    assert [fix.velocity for fix in fixes] == [pytest.approx(pair, abs=1e-9) for pair in ((0, 10), (10, 0), (0, -10))]


def test_midnight_between_dated_sentences(read):
    fixes, _ = read(gga('235958') + gga('235959') + rmc('235959') + gga('000000') + gga('000001'))
    assert times(fixes) == [MIDNIGHT - 2, MIDNIGHT - 1, MIDNIGHT, MIDNIGHT + 1]


def test_the_first_date_also_dates_the_evening_before(read):
    fixes, _ = read(gga('235959') + gga('000000') + sentence('GNZDA,000000,15,11,2023,00,00'))
    assert times(fixes) == [MIDNIGHT - 1, MIDNIGHT]


def test_without_a_date(read, caplog):
    text = gga('235959') + gga('000000')
    assert times(read(text, date='2023-11-14')[0]) == [MIDNIGHT - 1, MIDNIGHT]
    assert not caplog.text
    assert times(read(text)[0]) == [86_399, 86_400]
    assert '--date' in caplog.text


def test_a_cold_start(read):
    cold = sentence('GNRMC,,V,,,,,,,,,,N') + gga('', 0, ',,,') + rmc('221319', '060180', status='V')
    fixes, skipped = read(cold + rmc('221320'))
    assert [(fix.time, fix.quality) for fix in fixes] == [(START - 1, Quality.NO_FIX), (START, Quality.STANDALONE)]
    assert not skipped


def test_damage_costs_only_its_sentences(read):
    fixes, skipped = read(rmc('221320') + gga('221321').replace('3400', '3500') + gga('221322')[:30] + gga('221323')
                          + gga('221324', position='3400.06,X,11720.4,W') + gga('221325')[:-8])
    assert (times(fixes), skipped) == ([START, START + 3], 4)


@pytest.mark.parametrize('wrap', [
    lambda line: b'[1700000000.1] ' + line.encode(), lambda line: line.partition('*')[0].encode() + b'\n',
    lambda line: ubx_frame(2, 0x15, bytes(range(256))) + line.encode(), lambda line: line.encode('utf-16-le')])
def test_sentences_as_loggers_keep_them(read, wrap):
    lines = [rmc('221320'), gga('221320'), rmc('221321')]
    assert read(b''.join(map(wrap, lines))) == read(''.join(lines))


def gns(clock, modes='AN', position='3400.06000,N,11720.40000,W', talker='GN'):
    return sentence(f'{talker}GNS,{clock},{position},{modes},12,0.6,287.5,-32.5,,,V')


def gll(clock, status='A,A'):
    return sentence(f'GNGLL,3400.06000,N,11720.40000,W,{clock},{status}')


def test_gns_says_what_gga_does(read):
    date = sentence('GNZDA,221320,14,11,2023,00,00')
    assert read(gns('221320') + gns('221320', '', ',,,', 'GP') + date) == read(gga('221320') + date)
    assert times(read(gns('000001') + gga('000001') + gns('000002'))[0]) == [1, 2]


@pytest.mark.parametrize(('line', 'quality'), [
    (gns('221320', 'NRAN'), Quality.RTK_FIXED), (gns('221320', 'DF'), Quality.RTK_FLOAT),
    (gns('221320', 'NNNN'), Quality.NO_FIX), (gns('221320', 'EN'), Quality.NO_FIX),
    (gll('221320', 'A,D'), Quality.DIFFERENTIAL), (gll('221320', 'A'), Quality.UNKNOWN),
    (gll('221320', 'V,A'), Quality.NO_FIX), (rmc('221320', mode='M'), Quality.NO_FIX),
    (gga('221320', 7), Quality.NO_FIX)])
def test_quality(read, line, quality):
    assert read(line)[0][0].quality is quality


def test_gll_is_read_only_where_it_adds_epochs(read):
    (fix,), _ = read(gll('221320') + vtg(90), date='2023-11-14')
    assert (fix.time, fix.lat, fix.lon, *fix.velocity) == pytest.approx((START, 34.001, -117.34, 10, 0), abs=1e-9)
    assert times(read(gga('000001.25') + gll('000001') + gga('000002.25') + gll('000002'))[0]) == [1.25, 2.25]


def test_two_epochs_a_second_without_fractions(read):
    text = ''.join(gga(f'00000{index // 2}', position=f'3400.0{index}0,N,11720.4,W') for index in range(6))
    assert times(read(text)[0]) == [0, 0.5, 1, 1.5, 2, 2.5]


def solution(talker, clock, quality, north=0, course=90, sigma=0.3, satellites=12):
    """GGA, RMC and GST. `north` is in 0.001', or 1.85 m."""
    position = f'3400.{60 + north:03}00,N,11720.40000,W'
    return [sentence(f'{talker}GGA,{clock},{position},{quality},{satellites},0.6,287.5,M,-32.5,M,,'),
            sentence(f'{talker}RMC,{clock},A,{position},10.0,{course},141123,,,A'),
            sentence(f'{talker}GST,{clock},1.0,,,,{sigma},{sigma},0.9')]


def rough(talker, clock, quality=1, **others):
    return solution(talker, clock, quality, north=2, course=80, sigma=3, **others)


@pytest.mark.parametrize('clock', ['221320', '221320.00'])
@pytest.mark.parametrize(('best', 'other'), [(('GN', 4), ('GP', 1)), (('GN', 1), ('GP', 2)), (('GP', 4), ('GN', 1)),
                                             (('GL', 1), ('GN', 0)), (('GN', 5), ('BD', 0))])
def test_the_best_talker_wins_in_any_order(read, clock, best, other):
    own = solution(best[0], clock, best[1])
    lines, expected = own + rough(other[0], clock, other[1]), read(''.join(own))
    for seed in range(8):
        random.Random(seed).shuffle(lines)
        assert read(''.join(lines)) == expected


def test_a_combined_gns_beats_one_constellations_gga_and_keeps_its_own_vtg(read):
    own = gns('221320', 'AA') + vtg(90)
    assert read(''.join(rough('GP', '221320')) + own) == read(own, date='2023-11-14')


def test_one_solution_may_be_spread_over_talkers(read):
    first, second = solution('GP', '221320', 4), solution('GN', '221320', 4)
    assert read(''.join(first[:1] + second[1:])) == read(''.join(first))


def test_the_talker_does_not_flip_with_the_count_of_satellites(read):
    own = [solution('GP', f'22132{n}', 1, satellites=9 - n) for n in range(4)]
    text = ''.join(line for n in range(4) for line in own[n] + rough('GL', f'22132{n}', satellites=8))
    assert read(text) == read(''.join(map(''.join, own)))


def test_a_rival_fills_no_short_gap_but_takes_over_after_a_long_one(read):
    text = ''.join(line for n in range(7)
                   for line in rough('GP', f'22132{n}') + solution('GN', f'22132{n}', 4) * (n in (0, 2)))
    assert [(fix.time - START, fix.quality) for fix in read(text)[0]] == [
        (0, Quality.RTK_FIXED), (2, Quality.RTK_FIXED), (5, Quality.STANDALONE), (6, Quality.STANDALONE)]


def test_a_receiver_may_change_its_talker(read):
    text = ''.join(line for n, talker in enumerate(['GP', 'GN', 'GP']) for line in solution(talker, f'22132{n}', 1))
    assert times(read(text)[0]) == [START, START + 1, START + 2]


@pytest.mark.parametrize('order', [list, reversed])
def test_of_one_talkers_two_solutions_the_better_is_read(read, order):
    lines = [gga('221320.00', 4), rough('GN', '221320.00')[0]]
    assert read(''.join(order(lines))) == read(lines[0])


def test_a_late_gst_and_an_early_zda_split_no_epoch(read):
    epochs = [solution('GN', f'22132{n}', 4) for n in range(4)]
    late = [epochs[n][0] + (epochs[n - 1][2] if n else '') + epochs[n][1] for n in range(4)]
    early = [own[0] + sentence(f'GNZDA,22132{n + 2},14,11,2023,00,00') + own[1] + own[2]
             for n, own in enumerate(epochs)]
    assert read(''.join(late) + epochs[3][2]) == read(''.join(early)) == read(''.join(map(''.join, epochs)))
