"""Sums over particles from which every detector quantity follows. Being sums, they add."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from halolens.bands.jackknife import leave_each_out
from halolens.detectors.earth import lab_velocity
from halolens.detectors.standard import StandardHalo
from halolens.targets import CIRCULAR_SPEED, sun_velocity
from halolens.units import DAYS_PER_YEAR, SPEED_OF_LIGHT, Array

SPEED_STEP = 2.0  # km/s
FINE_PER_COARSE = 5
SHIFT_STEP = 5e-8  # of the axion's Δν/ν
_LINE_SAMPLES = 32  # speeds in each bin of the standard line, whose edges are not the speed bins'
_DAYS = DAYS_PER_YEAR * np.arange(24) / 24
_PHASES = 2 * np.pi * _DAYS / DAYS_PER_YEAR
# Over the year: the mean, and the first harmonic's cosine and sine parts.
_HARMONICS = np.array([np.ones_like(_DAYS), 2 * np.cos(_PHASES), 2 * np.sin(_PHASES)]) / len(_DAYS)


class Tally(NamedTuple):
    """Each field has one row for each group of particles. Histograms are of mass."""

    mass: Array
    mass_squared: Array
    galactic: Array  # (group, speed bin), in the halo's frame
    lab: Array  # (group, harmonic, speed bin)
    line: Array  # (group, shift bin), in the Sun's frame
    shift: Array  # Σ m Δν/ν
    shift_squared: Array

    @classmethod
    def joined(cls, tallies: Sequence["Tally"]) -> "Tally":
        """With the groups of all, in order."""
        return cls(*(np.concatenate(fields) for fields in zip(*tallies, strict=True)))

    @property
    def lab_mean(self) -> Array:
        """(group, speed bin): the year's mean, which comes before the cosine and sine parts."""
        return self.lab[:, 0]

    def total(self) -> "Tally":
        return Tally(*(field.sum(axis=0, keepdims=True) for field in self))

    def leaving_each_out(self) -> "Tally":
        """Jackknife replicas, scaled back to the full number of groups."""
        return Tally(*map(leave_each_out, self))


@dataclass(frozen=True)
class Binning:
    """Bins that reach `top_speed`, for a Sun with this circular speed."""

    top_speed: float
    circular_speed: float = CIRCULAR_SPEED

    @classmethod
    def holding(cls, fastest: float, circular_speed: float) -> "Binning":
        """Wide enough for particles of this galactocentric speed, on any day."""
        lab = np.linalg.norm(lab_velocity(_DAYS, circular_speed), axis=1).max()
        return cls(max(1000.0, 100 * np.ceil((fastest + lab + 1) / 100)), circular_speed)

    @cached_property
    def speed_edges(self) -> Array:
        return SPEED_STEP * np.arange(round(self.top_speed / SPEED_STEP) + 1)

    @cached_property
    def speeds(self) -> Array:
        return self.speed_edges[1:] - SPEED_STEP / 2

    @cached_property
    def shift_edges(self) -> Array:
        return SHIFT_STEP * np.arange(int(frequency_shift(self.top_speed) / SHIFT_STEP) + 2)

    def tally(self, velocity: Array, mass: Array, group: Array, groups: int) -> Tally:
        """Of particles with velocities along Galactic X, Y and Z."""

        def histogram(values: Array, step: float, bins: int) -> Array:
            cell = group * bins + (values / step).astype(int)
            return np.bincount(cell, mass, groups * bins).reshape(groups, bins)

        def speed_histogram(lab: Array | float) -> Array:
            return histogram(np.linalg.norm(velocity - lab, axis=1), SPEED_STEP, len(self.speeds))

        by_day = [speed_histogram(lab) for lab in lab_velocity(_DAYS, self.circular_speed)]
        shift = frequency_shift(
            np.linalg.norm(velocity - sun_velocity(self.circular_speed), axis=1)
        )
        return Tally(
            mass=np.bincount(group, mass, groups),
            mass_squared=np.bincount(group, mass**2, groups),
            galactic=speed_histogram(0.0),
            lab=np.tensordot(_HARMONICS, by_day, 1).transpose(1, 0, 2),
            line=histogram(shift, SHIFT_STEP, len(self.shift_edges) - 1),
            shift=np.bincount(group, mass * shift, groups),
            shift_squared=np.bincount(group, mass * shift**2, groups),
        )

    def standard_tally(self, halo: StandardHalo, mass: float) -> Tally:
        """Of `mass` in infinitely many particles drawn from the standard halo."""
        lab_speeds = halo.lab_speeds(_DAYS)
        by_day = mass * SPEED_STEP * halo.speed_density(self.speeds, lab_speeds[:, None])
        samples = _LINE_SAMPLES * (len(self.shift_edges) - 1)
        shift = SHIFT_STEP * (np.arange(samples) + 0.5) / _LINE_SAMPLES
        speed = SPEED_OF_LIGHT * np.sqrt(2 * shift)
        (sun_speed,) = halo.lab_speeds(None)
        # With s = Δν/ν = v²/2c², dv = v ds / 2s.
        per_shift = mass * halo.speed_density(speed, sun_speed) * speed / (2 * shift)
        line = per_shift * SHIFT_STEP / _LINE_SAMPLES
        whole = Tally(
            mass=np.array(mass),
            mass_squared=np.array(0.0),
            galactic=mass * SPEED_STEP * halo.speed_density(self.speeds, 0.0),
            lab=_HARMONICS @ by_day,
            line=line.reshape(-1, _LINE_SAMPLES).sum(axis=1),
            shift=line @ shift,
            shift_squared=line @ shift**2,
        )
        return Tally(*(field[None] for field in whole))  # as one group


def frequency_shift(speed: Array | float) -> Array:
    """An axion's Δν/ν = v²/2c²."""
    return np.square(speed) / (2 * SPEED_OF_LIGHT**2)
