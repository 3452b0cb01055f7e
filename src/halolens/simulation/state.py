"""All that a simulation needs in order to go on, and its layout on disk."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from halolens.ring import RingRecord
from halolens.storage import axis_coordinate, read_ring, ring_variables, variable
from halolens.units import Array


@dataclass
class GalaxyState:
    """Where the rigid galaxy is (kpc), how it moves (km/s), and the unit vector of its axis."""

    position: Array
    velocity: Array
    axis: Array


_GALAXY_LABELS = {
    "position": ("kpc", "galaxy's position"),
    "velocity": ("km/s", "galaxy's velocity"),
    "axis": ("1", "axis of the galaxy's disc"),
}
_STORED_AS = {"acceleration": "pull"}  # its name in the released layout
# What a state may hold for each particle: its dimensions, units and description.
_OPTIONAL_LABELS = {
    "acceleration": (("particle", "axis"), "km2/s2/kpc", "the particles' gravity"),
    "in_peak": (("particle",), "1", "began in the peak"),
    "softening": (("particle",), "kpc", "Plummer softening"),
    "role": (("particle",), "1", "body to which a particle belongs"),
}


@dataclass
class State:
    """Particles at one time, in physical coordinates; velocities include the Hubble flow."""

    time: float
    position: Array
    velocity: Array
    mass: Array
    block: Array  # flat index of the grid block in which each particle began
    energies: Array = field(default_factory=lambda: np.empty((0, 3)))  # time, kinetic, potential
    wall_seconds: float = 0.0
    acceleration: Array | None = None  # the particles' gravity on each other, once it is known
    galaxy: GalaxyState | None = None  # once it is born
    identity: Array | None = None  # each particle's number, which it keeps when reordered
    in_peak: Array | None = None  # which particles began in the peak, if its halo is followed
    ring: RingRecord | None = None  # as far as it has been recorded
    softening: Array | None = None  # kpc, where it does not follow from each particle's mass
    role: Array | None = None  # which body each particle belongs to, in a run of several

    def __post_init__(self) -> None:
        if self.identity is None:
            self.identity = np.arange(len(self.mass), dtype=np.int32)

    def reorder(self, order: Array) -> None:
        """Put the particles in this order."""
        for name in ("position", "velocity", "mass", "block", "identity", *_OPTIONAL_LABELS):
            values = getattr(self, name)
            if values is not None:
                setattr(self, name, values.take(order, axis=0))

    def to_dataset(self) -> xr.Dataset:
        vector = ("particle", "axis")
        energy = "Msun km2/s2"
        times, kinetic, potential = self.energies.T
        dataset = xr.Dataset(
            {
                "time": variable((), self.time, "kpc s/km", "age of the universe"),
                "position": variable(vector, self.position, "kpc", "physical position"),
                "velocity": variable(vector, self.velocity, "km/s", "velocity, with Hubble flow"),
                "mass": variable("particle", self.mass, "Msun", "particle mass"),
                "block": variable("particle", self.block, "1", "grid block of origin"),
                "identity": variable("particle", self.identity, "1", "particle's number"),
                "energy_time": variable("check", times, "kpc s/km", "age at an energy check"),
                "kinetic_energy": variable("check", kinetic, energy, "kinetic energy"),
                "potential_energy": variable("check", potential, energy, "potential energy"),
                "wall_time": variable((), self.wall_seconds, "s", "time spent evolving"),
            },
            coords={"axis": axis_coordinate()},
        )
        for name, (dims, units, long_name) in _OPTIONAL_LABELS.items():
            if getattr(self, name) is not None:
                stored = variable(dims, getattr(self, name), units, long_name)
                dataset[_STORED_AS.get(name, name)] = stored
        if self.galaxy is not None:
            for name, labels in _GALAXY_LABELS.items():
                dataset[f"galaxy_{name}"] = variable("axis", getattr(self.galaxy, name), *labels)
        if self.ring is not None:
            dataset.update(ring_variables(self.ring))
        return dataset

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "State":
        checks = ("energy_time", "kinetic_energy", "potential_energy")
        galaxy = None
        if "galaxy_position" in dataset:
            galaxy = GalaxyState(*(dataset[f"galaxy_{name}"].values for name in _GALAXY_LABELS))
        stored = {name: _STORED_AS.get(name, name) for name in ("identity", *_OPTIONAL_LABELS)}
        return cls(
            time=float(dataset["time"]),
            position=dataset["position"].values,
            velocity=dataset["velocity"].values,
            mass=dataset["mass"].values,
            block=dataset["block"].values,
            energies=np.column_stack([dataset[name].values for name in checks]),
            wall_seconds=float(dataset["wall_time"]),
            galaxy=galaxy,
            ring=read_ring(dataset),
            **{name: dataset[key].values for name, key in stored.items() if key in dataset},
        )

    @property
    def energy_error(self) -> float:
        """The largest drift of the total energy from its first check, over |potential energy|."""
        if len(self.energies) < 2:
            return np.nan
        _, kinetic, potential = self.energies.T
        total = kinetic + potential
        return float(np.abs((total - total[0]) / potential).max())
