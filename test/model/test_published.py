"""Emission and transition against the paper's formulas, integrated numerically, and against sampled vehicles."""
import itertools
import math

import numpy as np
import pytest
from scipy.stats import norm
from support.roads import WIDTH, arc, chain, crossing, decks, lane, map_of, ring

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.model.published import PublishedModel
from lane_hmm_ros.model.published.data_dependent import DataDependentHmm
from lane_hmm_ros.model.published.lane_masses import LaneMasses, joint_masses
from lane_hmm_ros.model.published.motion import Gaussian

MAX_ACCELERATION = 3.0
SAMPLES = 150_000
# The paper's road: the y of each lane's edges, with a median between the directions.
EDGES = {'east2': (-8.2, -4.6), 'east1': (-4.6, -1.0), 'west1': (1.0, 4.6), 'west2': (4.6, 8.2)}
STATES = [None, *EDGES]
ROAD = map_of(*(lane(name, *[(-900, low + WIDTH / 2), (900, low + WIDTH / 2)][::1 if low < 0 else -1])
                for name, (low, _) in EDGES.items()))


def observed(time, position, velocity=(10.0, 0.0), sigma=0.6, velocity_sigma=0.1, z=None, covariance=None):
    heading = None if velocity is None else math.atan2(velocity[1], velocity[0])
    return Observation(time, position, covariance or Covariance.from_sigma(sigma), velocity,
                       Covariance.from_sigma(velocity_sigma), z, heading)


def steps_of(lane_map, *observations):
    hmm = DataDependentHmm(lane_map, MAX_ACCELERATION)
    return [hmm.step(observation) for observation in observations]


def spread_over(states, values, order):
    """`values` in the order of `order`, with 0 for a state that the step left out."""
    return np.array([values[states.index(state)] if state in states else 0.0 for state in order])


def lane_masses(y, sigma):
    """Φ((w - f̂)/σ) - Φ(-f̂/σ) for each lane of ROAD, after what they leave for off-road."""
    lanes = np.array([norm.cdf(high, y, sigma) - norm.cdf(low, y, sigma) for low, high in EDGES.values()])
    return np.concatenate([[1 - lanes.sum(axis=0)], lanes])


def drift_sigma(step, velocity_sigma=0.1):
    return math.hypot(step * velocity_sigma, MAX_ACCELERATION / 3 * step**2 / 2)


def papers_step(last, this):
    """The transition and the emission on ROAD, from a fine sum over where the vehicle was across the road."""
    step, sigma = this.time - last.time, math.sqrt(last.position_covariance.yy)
    ys = np.arange(-20, 20, 0.001) + 0.0005
    weights = norm.pdf(ys, last.position[1], sigma)
    was = np.array([(low < ys) & (ys < high) for low, high in EDGES.values()])
    will_be = lane_masses(ys + step * last.velocity[1], drift_sigma(step))
    joint = np.vstack([~was.any(axis=0), was]) * weights @ will_be.T
    prior = lane_masses(last.position[1] + step * last.velocity[1], math.hypot(sigma, drift_sigma(step)))
    emission = lane_masses(this.position[1], math.sqrt(this.position_covariance.yy)) / prior
    return joint / joint.sum(axis=1, keepdims=True), emission / emission.sum()


@pytest.mark.parametrize('step', [2.0, 1.0, 0.1, 0.02])
@pytest.mark.parametrize(('y', 'sideways'), [(-2.8, 0.0), (-4.0, -1.0), (0.2, 0.7)])
def test_parallel_lanes_follow_the_papers_formulas(step, y, sideways):
    """At 10 Hz the two positions correlate above 0.99998."""
    last = observed(0.0, (0.0, y), (10.0, sideways), sigma=2.2)
    this = observed(step, (10 * step, y + sideways * step + 0.4), sigma=2.0)
    transition, emission = papers_step(last, this)

    first, second = steps_of(ROAD, last, this)

    rows = second.transition[[first.states.index(state) for state in STATES]]
    assert rows[:, [second.states.index(state) for state in STATES]] == pytest.approx(transition, abs=2e-5)
    assert spread_over(second.states, second.emission, STATES) == pytest.approx(emission, abs=2e-5)


def test_a_whole_trip_is_the_likeliest_sequence_of_the_papers_model():
    ys = [-2.8, -4.3, -4.9, -4.4, -1.2, -0.6]
    trip = [observed(float(k), (10.0 * k, y), (10.0, 0.5 * (-1) ** k), sigma=2.0) for k, y in enumerate(ys)]
    joint = lane_masses(ys[0], 2.0)
    for last, this in itertools.pairwise(trip):
        transition, emission = papers_step(last, this)
        joint = joint[..., None] * transition * emission

    beliefs = PublishedModel(ROAD, TrackerConfig(method='hmm')).decode(trip)

    best = np.unravel_index(joint.argmax(), joint.shape)
    assert [belief.lane_id for belief in beliefs] == [STATES[index] for index in best]
    for k, belief in enumerate(beliefs):
        assert belief.probability == pytest.approx(joint.take(best[k], axis=k).sum() / joint.sum(), abs=1e-4)


@pytest.mark.parametrize('rate', [0.2, 1.0, 10.0, 50.0])
@pytest.mark.parametrize('with_velocity', [True, False])
def test_the_filtered_probability_is_the_mass_of_the_current_fix_alone(rate, with_velocity):
    random, model = np.random.default_rng(0), PublishedModel(ROAD, TrackerConfig(method='hmm'))
    for time in (random.uniform(0.5, 1.5, 30) / rate).cumsum():
        y, sigma = random.uniform(-10, 10), random.choice([0.003, 0.5, 2.0, 20.0])
        belief = model.step(observed(time, (time, y), (1.0, random.normal()) if with_velocity else None, sigma))
        found = {None: belief.off_road_probability, **dict(belief.candidates)}
        assert [found.get(state, 0.0) for state in STATES] == pytest.approx(lane_masses(y, sigma), abs=1e-6)


def sampled(random, mean, covariance):
    xx, xy, yy = covariance
    return random.multivariate_normal(mean, [[xx, xy], [xy, yy]], SAMPLES)


def holds(subject, points):
    """Whether a lane of four corners holds each point."""
    corners = [*subject.right[:, :2], *subject.left[::-1, :2]]
    return np.all([(points - start) @ (start[1] - end[1], end[0] - start[0]) >= 0
                   for start, end in itertools.pairwise([*corners, corners[0]])], axis=0)


def states_of(lane_map, points):
    """A row for off-road and for each lane, and a column for each point."""
    inside = np.array([holds(each, points) for each in lane_map.lanes])
    return np.vstack([~inside.any(axis=0), inside]).astype(float)


SKEW = Covariance(2.0, 0.9, 0.8)
# A map, and the position, velocity and covariance of a fix on it.
SCENES = {
    'exit at an angle': (map_of(lane('road', (-50, 0), (90, 0)), lane('exit', (-5, -4), (60, -30))),
                         (8.0, -2.0), (6.0, -8.0), SKEW),
    'turn into a side road': (map_of(lane('road', (-50, 0), (90, 0)), lane('side', (3, 2), (3, 90))),
                              (0.0, -0.5), (2.0, 12.0), SKEW),
    'two lanes become three': (map_of(lane('a', (-50, 0), (0, 0)), lane('b', (-50, 3.6), (0, 3.6)),
                                      *(lane(f'on{k}', (0, y), (50, y)) for k, y in enumerate((-1.8, 1.8, 5.4)))),
                               (-9.0, 1.0), (9.5, 0.3), Covariance(1.0, 0.0, 1.5)),
    'end at a junction': (map_of(lane('before', (-50, 0), (0, 0)), lane('after', (12, 0), (50, 0))),
                          (-0.5, 1.0), (12.0, 0.0), Covariance(1.0, 0.0, 0.5)),
    'short lanes': (map_of(*chain([5, 0.5, 2, 0.2, 3, 1, 20])), (4.0, -1.0), (6.0, 0.2), Covariance(1.0, 0.0, 0.5)),
    'from beside the road': (ROAD, (0.0, -12.0), (10.0, 5.0), SKEW),
}


@pytest.mark.parametrize('with_velocity', [True, False])
@pytest.mark.parametrize(('lane_map', 'position', 'velocity', 'covariance'), SCENES.values(), ids=SCENES)
def test_any_lanes_agree_with_sampled_vehicles(lane_map, position, velocity, covariance, with_velocity):
    random = np.random.default_rng(0)
    before, after = np.subtract(position, velocity), np.add(position, velocity) + 0.3
    trip = [observed(float(k), tuple(point), velocity if with_velocity else None, velocity_sigma=0.5,
                     covariance=covariance) for k, point in enumerate([before, position, after])]
    now = sampled(random, position, covariance)
    moves = sampled(random, velocity, (0.25, 0, 0.25)) if with_velocity else now - sampled(random, before, covariance)
    later = now + moves + random.normal(0, MAX_ACCELERATION / 3 / 2, now.shape)
    joint = states_of(lane_map, now) @ states_of(lane_map, later).T / SAMPLES
    posterior, prior = states_of(lane_map, sampled(random, after, covariance)).mean(axis=1), joint.sum(axis=0)

    _, last, step = steps_of(lane_map, *trip)

    order = [None, *(each.id for each in lane_map.lanes)]
    assert step.transition.sum(axis=1) == pytest.approx(1)
    for state, row in zip(order, joint, strict=True):
        if row.sum() > 0.02:
            found = spread_over(step.states, step.transition[last.states.index(state)], order)
            assert found == pytest.approx(row / row.sum(), abs=0.02)
    likely = (prior > 0.03) & (posterior > 0.03)
    found, expected = spread_over(step.states, step.emission, order)[likely], posterior[likely] / prior[likely]
    assert likely.sum() > 1
    assert found / found.sum() == pytest.approx(expected / expected.sum(), abs=0.01)


OVERLAPS = {
    'coincident': map_of(*(lane(name, (-50, 0), (50, 0)) for name in 'abc')),
    'half covered by two': map_of(lane('a', (-50, 0), (50, 0)), *(lane(name, (0, 0), (50, 0)) for name in 'bc')),
    'crossing at a joint': crossing(),
    'fan': map_of(*(lane(f'{y}', (-20, 0), (50, y)) for y in (0, 5, -7))),
}


@pytest.mark.parametrize('lane_map', OVERLAPS.values(), ids=OVERLAPS)
def test_overlapping_lanes_share_each_point_by_their_weights(lane_map):
    random = np.random.default_rng(0)
    lanes = LaneMasses(Gaussian((0.1, 0.2), Covariance.from_sigma(1.0)), lane_map, None)
    (overlaps,) = joint_masses((lanes, lanes, lanes.covariance))
    points = sampled(random, (0.1, 0.2), (1, 0, 1))[:40_000]
    inside = np.array([holds(lane_map.lane(lane_id), points) for lane_id in lanes.lane_ids])
    for weights in map(np.array, itertools.product([1.0, 0.01], repeat=len(inside))):
        expected = (inside * weights[:, None] / np.maximum(weights @ inside, 1e-9)).mean(axis=1)
        assert lanes.masses * lanes.shares(overlaps, weights) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(('lane_map', 'fix', 'expected'), [
    (crossing(), observed(0.0, (0.0, 0.0), (0.0, 10.0), 0.3), 'north'),
    (crossing(), observed(0.0, (1.0, -1.8), (10.0, 0.0), 0.3), 'right_out'),
    (decks(), observed(0.0, (50.0, 0.0), sigma=0.3, z=9.0), 'upper1'),
    (decks(), observed(0.0, (50.0, 0.0), sigma=0.3, z=0.5), 'lower1'),
    (ring(), observed(0.0, (20.0, 0.0), (0.0, 10.0), 0.3), 'ring'),
    (map_of(lane('bend', *arc(15, 0, 180))), observed(0.0, (0.0, 15.0), (-10.0, 0.0), 0.3), 'bend'),
], ids=['north', 'east', 'upper deck', 'lower deck', 'seam of a loop', 'bend'])
def test_direction_and_height_decide_and_nothing_leaks_off_the_road(lane_map, fix, expected):
    belief = PublishedModel(lane_map, TrackerConfig(method='hmm')).step(fix)
    assert belief.lane_id == expected
    assert belief.probability > 0.95
    assert belief.off_road_probability < 1e-3
