"""`poll`, `answer`, the trellis and the search along lanes, against their definitions."""
import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall
from scipy.stats import norm
from support.highway import HIGHWAY, LEFT, MIDDLE, RIGHT
from support.kernel import (
    CALM,
    DRIFT,
    HEADING,
    I2,
    POSITION,
    STEADY,
    VELOCITY,
    Bench,
    Mode,
    gaussian,
    hypothesis,
    moment_matched,
)
from support.roads import WIDTH, chain, crossing, lane, map_of

from lane_hmm_ros import TrackerConfig, _kernel
from lane_hmm_ros.maps.topology import Link
from lane_hmm_ros.model.bias.doubt import signs_of
from lane_hmm_ros.model.bias.filter import Filter
from lane_hmm_ros.model.bias.priors import PRIORS

CENTRES = np.array([RIGHT, MIDDLE, LEFT])
WEIGHTS = np.array([0.5, 0.3, 0.2])
STATES = [gaussian((50 + seed / 4, y), seed=seed) for seed, y in enumerate((1.5, 2.0, -1.6))]
MIXTURE = _kernel.Mixture([hypothesis(*state, weight=weight, heading=(1.0, 0.0))
                           for state, weight in zip(STATES, WEIGHTS, strict=True)])
VOTES = WEIGHTS[:, None] * [np.diff(norm.cdf([*CENTRES - WIDTH / 2, LEFT + WIDTH / 2], mean[1], covariance[1, 1]**0.5))
                            for mean, covariance in STATES]  # by hypothesis and lane


def probabilities(answer):
    return [dict(answer.candidates).get(number, 0.0) for number in range(3)]


def test_a_lane_has_the_mass_of_the_mixture_between_its_edges():
    answer, mass = Bench().answer(MIXTURE), VOTES.sum(axis=0)
    assert probabilities(answer) == pytest.approx(mass, abs=1e-7)
    assert (answer.lane, answer.probability, answer.off_road_probability) == pytest.approx((0, mass[0], 1 - mass.sum()))


def test_the_pose_is_the_mean_of_those_that_agree_and_its_covariance_that_of_all_about_it():
    answer = Bench().answer(MIXTURE)
    mean, _ = moment_matched(VOTES[:2, 0], STATES[:2])
    assert answer.position == pytest.approx(mean[POSITION])
    assert answer.bias == pytest.approx(mean[STEADY] + mean[DRIFT])
    centre, spread = moment_matched(WEIGHTS, STATES)
    spread += np.outer(centre - mean, centre - mean)
    spread[POSITION, POSITION] += np.outer(*[STATES[0][0][VELOCITY] * Bench().values.lag_jitter] * 2)
    assert answer.covariance == pytest.approx((spread[0, 0], spread[0, 1], spread[1, 1]))


def test_the_variances_of_speed_and_heading_are_those_of_all_about_the_answer():
    speeds, courses = np.array([12.0, 11.0, 0.0]), np.array([0.0, 0.05, -0.1])
    headings = np.column_stack([np.cos(courses), np.sin(courses)])
    states = [gaussian(velocity=speed * heading, seed=k) for k, (speed, heading) in enumerate(
        zip(speeds, headings, strict=True))]
    states[2][0][HEADING] = courses[2]
    answer = Bench().answer(_kernel.Mixture([
        hypothesis(*state, weight=weight, heading=tuple(heading))
        for state, weight, heading in zip(states, WEIGHTS, headings, strict=True)]))
    normals = headings @ [[0, 1], [-1, 0]]
    own = [normal @ covariance[VELOCITY, VELOCITY] @ normal / speed**2 if speed else covariance[HEADING, HEADING]
           for (_, covariance), normal, speed in zip(states, normals, speeds, strict=True)]

    assert answer.heading_variance == pytest.approx(WEIGHTS @ (own + courses**2))
    assert answer.speed_variance == pytest.approx(
        WEIGHTS @ ([covariance[2, 2] for _, covariance in states] + (speeds * headings[:, 0] - 12)**2))


def test_the_pose_is_that_of_the_vehicle_and_not_of_its_antenna():
    mixture = _kernel.Mixture([hypothesis(*gaussian((50, 2.0)), heading=(1.0, 0.0))])
    answer = Bench(antenna_forward=2.0, antenna_left=1.5).answer(mixture)
    assert (answer.lane, *answer.position) == pytest.approx((0, 48, 0.5))


def nearness(values):
    """Of each lane to the heaviest hypothesis, with its drift put back."""
    mean, fit = STATES[0][0], _kernel.heading_fit(1.0, values.overlap_heading_sigma, values.unlinked / 2)
    return fit * (1 + ((mean[1] + mean[DRIFT][1] - CENTRES) / values.doubt_sigma)**2)**-1.5


@pytest.mark.parametrize(('doubt', 'astray_doubt'), [(0.3, 0.0), (0.1, 0.8)])
def test_doubt_is_spread_over_the_lanes_around(doubt, astray_doubt):
    bench, mass = Bench(doubt_sigma=5.0), VOTES.sum(axis=0)
    values, around = bench.values, nearness(bench.values)
    spread = doubt * mass.sum() + astray_doubt * (1 - mass.sum())
    answer = bench.answer(MIXTURE, doubt, astray_doubt)
    assert probabilities(answer) == pytest.approx(
        (1 - doubt) * mass + spread * around / around.sum() / (1 + values.doubt_off_road), abs=1e-4)
    assert sum(probabilities(answer)) + answer.off_road_probability == pytest.approx(1)
    assert np.subtract(answer.covariance, bench.answer(MIXTURE).covariance) == pytest.approx(
        ((spread * values.doubt_sigma)**2 * I2).ravel()[[0, 1, 3]])


def test_far_from_any_lane_the_doubted_share_stays_off_the_road():
    mixture = _kernel.Mixture([hypothesis(*gaussian((50, 200)), heading=(1.0, 0.0))])
    assert Bench().answer(mixture, 1.0, 1.0)[:3] == (-1, 1, 1)


def test_at_a_stop_a_lane_is_near_whichever_way_the_vehicle_seems_to_face():
    def near(speed, heading):
        mixture = _kernel.Mixture([hypothesis(*gaussian(velocity=(speed * heading, 0.0)), heading=(heading, 0.0))])
        return signs_of(Bench().poll(mixture), (0.0, False, False, False, 0.0)).nearness

    assert near(0.0, -1.0) == pytest.approx(near(0.0, 1.0))
    assert near(10.0, -1.0) < near(10.0, 1.0) - 3


def test_the_signs_of_doubt_are_means_over_the_mixture():
    bench, hypotheses = Bench(doubt_sigma=5.0), MIXTURE.hypotheses
    values, hypotheses[1].mode = bench.values, Mode.NEAR_LEFT_EDGE
    variance, drift = WEIGHTS @ [
        (covariance[1, 1], -np.expm1(-sum((2 * mean[DRIFT] / values.usual_lane_width)**2)))
        for mean, covariance in STATES]
    white = CALM.white * np.sqrt(CALM.least_size * CALM.most_size) + values.least_white
    assert signs_of(bench.poll(_kernel.Mixture(hypotheses)), (0.5, True, False, True, 0.7)) == pytest.approx((
        1, np.log(variance + 0.01) / 2, WEIGHTS[1], drift, np.log(nearness(values).sum() + 0.001),
        np.log(white), 0.5, 1, 0, 1, 0.7))


@pytest.mark.parametrize(('heading', 'lane_id'), [((1.0, 0.0), 'left_out'), ((0.0, 1.0), 'north')])
def test_lanes_that_cross_share_their_mass_by_the_heading(heading, lane_id):
    lane_map, (mean, covariance) = crossing(), gaussian((1.0, 1.5))
    answer = Bench(lane_map).answer(_kernel.Mixture([hypothesis(mean, covariance / 100, heading=heading)]))
    assert lane_map.lanes[answer.lane].id == lane_id
    assert answer.probability > 0.99
    assert sum(share for _, share in answer.candidates) == pytest.approx(1)


@pytest.mark.parametrize('window', [1, 4])
def test_the_trellis_gives_the_lanes_of_the_ancestors_of_the_answer(window):
    bench, random = Bench(), np.random.default_rng(0)
    current = Filter(HIGHWAY, TrackerConfig(window=window), PRIORS)
    hypotheses, paths = [hypothesis(*gaussian())], [[]]
    for _ in range(30):
        parents, lanes = random.integers(len(paths), size=5), random.integers(3, size=5).tolist()
        weights = random.dirichlet(np.ones(5))
        paths = [[*paths[parent], number] for parent, number in zip(parents, lanes, strict=True)]
        children = _kernel.Mixture([hypotheses[parent] for parent in parents]).hypotheses
        for child, number, weight in zip(children, lanes, weights, strict=True):
            child.mean, child.weight = gaussian((50, CENTRES[number]))[0].tolist(), weight
        current.mixture = mixture = _kernel.Mixture(children)
        dominant = np.argmax(weights * np.equal(lanes, np.bincount(lanes, weights).argmax()))
        assert current.survivor_path(bench.answer(mixture), bench.poll(mixture)) == paths[dominant][-window:]
        hypotheses = mixture.hypotheses


def test_a_lane_leads_to_another_by_the_shortest_route():
    random, count = np.random.default_rng(0), 30
    lengths, links = random.uniform(1, 20, count), random.random((count, count)) < 0.07
    lane_map = map_of(*(lane(str(k), (0, 9 * k), (lengths[k], 9 * k), successors=map(str, np.flatnonzero(links[k])))
                        for k in range(count)))
    between = floyd_warshall(links * lengths) - lengths
    for start, goal in np.argwhere(~np.eye(count, dtype=bool)):
        for within in 0.5, 15.0, 40.0, 1e6:
            assert lane_map.leads_to(Link(str(start)), Link(str(goal)), within) == (between[start, goal] < within)


def test_a_lane_leads_through_very_many_short_ones():
    count, length = 2000, 0.25
    lane_map = map_of(*chain([length] * count))
    first, last, between = Link('part0'), Link(f'part{count - 1}'), (count - 2) * length
    assert lane_map.leads_to(first, last, between + 0.1)
    assert not lane_map.leads_to(first, last, between - 0.1)
