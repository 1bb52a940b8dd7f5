"""What the filter said in a trial, in a form that gives the loss for any weights of the doubt without a new run."""

import csv
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from run import SETS
from scipy.optimize import minimize
from scipy.special import expit

import lane_hmm_ros as hmm
from lane_hmm_ros import _kernel
from lane_hmm_ros.evaluation.calibration.fit import LEAST_BELIEF, POSE_WEIGHT, pose_loss
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.model.bias.doubt import Signs, signs_of
from lane_hmm_ros.model.bias.filter import Filter

CAUTION = 0.3  # an epoch in which the filter is wrong counts this much more for the doubt: a planner acts on it
RIDGE = 2e-4
# The logs with a lane-wide steady error happen to be those without a velocity, though a velocity cannot show one.
# This holds the velocity's weight in `lane_doubt` near what it is among the trials of a single receiver.
VELOCITY_RIDGE = 3e-3
RTK_SIGMA = 0.02  # m


@dataclass
class Records:
    """One row for each scored epoch."""

    signs: Floats
    beliefs: Floats  # the truth's probability with no doubt, with all that is astray doubted, and with all doubted
    pose_loss: Floats

    @classmethod
    def joined(cls, parts: Sequence['Records']) -> 'Records':
        return cls(*(np.concatenate(column) for column in zip(*(vars(part).values() for part in parts), strict=True)))

    def belief(self, lane_doubt: Floats, astray_doubt: Floats) -> Floats:
        astray_gain, lane_gain = np.diff(self.beliefs).T
        return LEAST_BELIEF + self.beliefs[:, 0] + astray_doubt * astray_gain + lane_doubt * lane_gain

    def loss(self, priors: hmm.Priors) -> float:
        """The sum over the epochs of the lane's log loss, and of the pose's."""
        belief = self.belief(expit(self.signs @ priors.lane_doubt), expit(self.signs @ priors.astray_doubt))
        return float(np.sum(POSE_WEIGHT * self.pose_loss - np.log(belief)))

    def calibrated(self, priors: hmm.Priors, camera_caution: float = CAUTION) -> hmm.Priors:
        """With the weights of the doubt that fit these records best."""
        caution = np.where(self.signs[:, Signs._fields.index('camera')] > 0, camera_caution, CAUTION)
        gains, counts = np.diff(self.beliefs).T[::-1], 1 + caution * (1 - self.beliefs[:, 0])
        ridge = np.full(2 * len(Signs._fields), RIDGE)
        ridge[Signs._fields.index('velocity')] = VELOCITY_RIDGE

        def cost(weights: Floats) -> tuple[float, Floats]:
            doubts = expit(weights.reshape(2, -1) @ self.signs.T)
            belief = self.belief(*doubts)
            slope = (-counts / belief * gains * doubts * (1 - doubts)) @ self.signs / len(belief)
            return ridge @ weights**2 - np.mean(counts * np.log(belief)), slope.ravel() + 2 * ridge * weights

        lane, astray = minimize(cost, 0 * ridge, jac=True, method='L-BFGS-B').x.round(2).reshape(2, -1).tolist()
        return replace(priors, lane_doubt=Signs(*lane), astray_doubt=Signs(*astray))


class Trial:
    """Its files, read once. With `has_rtk`, the true positions stand in for the receiver's."""

    def __init__(self, folder: Path, has_rtk: bool = False) -> None:
        self._map, self._fixes = hmm.load_map(next(folder.glob('map.*'))), list(hmm.read_log(folder / 'gnss.csv'))
        self._inputs = {
            name: list(getattr(hmm, f'read_{name}')(path))
            for name in SETS['camera']
            if (path := folder / f'{name}.csv').exists()
        }
        self.sets = [name for name, sensors in SETS.items() if self._inputs.keys() >= set(sensors)]
        with (folder / 'truth.csv').open(newline='') as file:
            self._truth = {round(float(row['time']), 2): row for row in csv.DictReader(file)}
        if has_rtk:
            noise, accuracy = np.random.default_rng(0), hmm.Covariance.from_sigma(RTK_SIGMA)
            self._fixes = [
                replace(
                    fix,
                    position_covariance=accuracy,
                    **{axis: float(row[axis]) + noise.normal(0, RTK_SIGMA / 111_200) for axis in ('lat', 'lon')},
                )
                for fix in self._fixes
                if (row := self._truth.get(round(fix.time, 2)))
            ]

    def record(self, sensors: str, priors: hmm.Priors) -> Records:
        rows: dict[float, tuple[Signs, list[float], float]] = {}
        answer, ids = Filter.answer, [*(lane.id for lane in self._map.lanes), 'off']

        def recording(filter_: Filter, mixture: _kernel.Mixture, inputs: Any) -> Any:
            said, poll = answer(filter_, mixture, inputs)
            if (truth := self._truth.get(time := round(filter_.time, 2))) and time not in rows:  # a replay knows more
                accepted, beliefs = truth['lanes'].split(), []
                for doubts in (0, 0), (0, 1), (1, 1):
                    each = _kernel.answer(mixture, poll, filter_.road, *doubts, filter_.compiled)
                    shares = *each.candidates, (-1, each.off_road_probability)
                    beliefs.append(sum(share for lane, share in shares if ids[lane] in accepted))
                true = self._map.projection.to_map(float(truth['lat']), float(truth['lon']))[:2]
                error = np.subtract(said.position, true)
                rows[time] = signs_of(poll, inputs), beliefs, pose_loss(*error, hmm.Covariance(*said.covariance))
            return said, poll

        with patch.object(Filter, 'answer', recording):
            inputs = {name: self._inputs[name] for name in SETS[sensors]}
            for _ in hmm.match(self._map, self._fixes, **inputs, priors=priors):
                pass
        return Records(*map(np.array, zip(*rows.values(), strict=True)))


def record(folder: Path, turn: int, *candidates: hmm.Priors) -> list[Records]:
    """A trial under each of the candidates. From turn to turn it takes another of its sets of sensors.

    No source drive has RTK, so every eleventh trial is given it."""
    logging.disable()
    number = int(folder.name)
    trial = Trial(folder, has_rtk=number % 11 == 10)
    return [trial.record(trial.sets[(number + turn) % len(trial.sets)], priors) for priors in candidates]
