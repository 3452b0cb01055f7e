"""From a `Tally` to what detectors see, each beside the standard halo's value."""

import numpy as np
import xarray as xr

from halolens.detectors.recoil import events_at_speeds
from halolens.detectors.standard import StandardHalo
from halolens.detectors.tally import FINE_PER_COARSE, SHIFT_STEP, SPEED_STEP, Binning, Tally
from halolens.storage import variable
from halolens.units import DAYS_PER_YEAR, GEV_PER_CM3, Array

_STORED_ENERGIES = [0.1, 0.2, 0.5, 1, 2, 3, 5, 7, 10, 14, 20, 30, 40, 50, 70, 100]  # keV
_SPECTRUM = ("nucleus", "wimp_mass", "recoil_energy")
_LIMIT = ("nucleus", "wimp_mass", "threshold")
_RATE = "1/(t yr keV)"
# Dimensions, units and long name. "Rescaled" is at the standard local density.
SIGNALS: dict[str, tuple[tuple[str, ...], str, str]] = {
    "density": ((), "GeV/cm3", "local density"),
    "speed_galactic": (("speed",), "s/km", "speed distribution in the galaxy's frame"),
    "speed_lab": (("speed",), "s/km", "speed distribution in the laboratory, year mean"),
    "eta": (("v_min",), "s/km", "mean inverse speed η, year mean"),
    "modulation_amplitude": (("v_min",), "s/km", "amplitude of η's annual modulation"),
    "modulation_phase": (("v_min",), "d", "day of the year on which η peaks"),
    "recoil_rate": (_SPECTRUM, _RATE, "dR/dE for 1e-45 cm²"),
    "recoil_rate_rescaled": (_SPECTRUM, _RATE, "dR/dE for 1e-45 cm², at the standard density"),
    "limit_factor": (_LIMIT, "1", "cross-section limit over the standard halo's"),
    "limit_factor_rescaled": (_LIMIT, "1", "limit over the standard, at the standard density"),
    "axion_line": (("frequency_shift",), "1", "axion line shape, for each unit of Δν/ν"),
    "axion_mean": ((), "1", "mean Δν/ν of the axion line"),
    "axion_width": ((), "1", "rms width of the axion line in Δν/ν"),
    "axion_snr": ((), "1", "haloscope signal-to-noise over the standard, with the standard filter"),
    "axion_snr_rescaled": ((), "1", "the same as axion_snr, at the standard density"),
    "axion_snr_matched": ((), "1", "the same as axion_snr, with a filter matched to the line"),
}


class Signals:
    """Every quantity in `SIGNALS`, for tallies of spheres of one `volume`."""

    def __init__(
        self, binning: Binning, standard: StandardHalo, response: xr.Dataset, volume: float
    ) -> None:
        self.binning = binning
        self.standard = standard
        self.volume = volume
        self.standard_tally = binning.standard_tally(
            standard, standard.density * GEV_PER_CM3 * volume
        )
        self.threshold_speeds = response["v_min"].sel(recoil_energy=response["threshold"]).values
        stored = response.interp(recoil_energy=_STORED_ENERGIES, assume_sorted=True)
        self._coefficient = stored["coefficient"].values
        self._v_min = stored["v_min"].values
        self._events = _events_by_speed(response, binning.speeds)
        self._labels = {name: response[name].variable for name in _LIMIT}
        self._standard_events = self._count_events(self.standard_tally)
        self._standard_line = self.standard_tally.line[0] / self.standard_tally.mass

    def coordinates(self) -> dict[str, xr.Variable]:
        edges = self.binning.speed_edges[::FINE_PER_COARSE]
        shifts = self.binning.shift_edges
        return self._labels | {
            "speed": variable("speed", (edges[1:] + edges[:-1]) / 2, "km/s", "speed"),
            "v_min": variable("v_min", edges, "km/s", "lowest speed that counts"),
            "recoil_energy": variable("recoil_energy", _STORED_ENERGIES, "keV", "recoil energy"),
            "frequency_shift": variable(
                "frequency_shift", shifts[1:] - SHIFT_STEP / 2, "1", "Δν/ν"
            ),
        }

    def __call__(self, tally: Tally) -> dict[str, Array]:
        """One row for each group. An empty sphere has NaN in all that is normalised."""
        with np.errstate(divide="ignore", invalid="ignore"):
            density = tally.mass / self.volume / GEV_PER_CM3
            boost = density / self.standard.density
            return {"density": density} | self._wimps(tally, boost) | self._axions(tally, boost)

    def particles_above(self, tally: Tally, speed: Array) -> Array:
        """The effective number of particles faster than `speed` in the laboratory, year mean."""
        particles_per_mass = tally.mass / tally.mass_squared.clip(1e-300)  # Σm/Σm²
        above = _sums_above(tally.lab_mean) * particles_per_mass[:, None]
        return _at_speeds(above, speed)

    def _wimps(self, tally: Tally, boost: Array) -> dict[str, Array]:
        """η(v_min) = Σ (m/v) / Σm, over v > v_min. `boost` is the density over the standard."""
        mass = tally.mass[:, None]
        eta = _sums_above(tally.lab / self.binning.speeds) / mass[..., None]
        mean, cosine, sine = eta[..., ::FINE_PER_COARSE].transpose(1, 0, 2)
        amplitude = np.hypot(cosine, sine)
        phase = np.arctan2(sine, cosine) / (2 * np.pi) % 1 * DAYS_PER_YEAR
        rate = self.standard.density * self._coefficient * _at_speeds(eta[:, 0], self._v_min)
        factor = self._standard_events / self._count_events(tally)
        return {
            "speed_galactic": _coarsen(tally.galactic) / mass,
            "speed_lab": _coarsen(tally.lab_mean) / mass,
            "eta": mean,
            "modulation_amplitude": amplitude,
            "modulation_phase": np.where(amplitude > 1e-12, phase, np.nan),
            "recoil_rate": np.nan_to_num(rate) * boost[:, None, None, None],
            "recoil_rate_rescaled": rate,
            "limit_factor": factor,
            "limit_factor_rescaled": factor * boost[:, None, None, None],
        }

    def _axions(self, tally: Tally, boost: Array) -> dict[str, Array]:
        """For the line shape g and the standard one g₀, at equal density.

        Over the standard halo's, the signal-to-noise is Σ g g₀ / Σ g₀² with the standard filter.
        With a matched one it is √(Σ g² / Σ g₀²).
        """
        line = tally.line / tally.mass[:, None]
        standard = self._standard_line
        mean = tally.shift / tally.mass
        overlap = line @ standard / (standard @ standard)
        # Σ line² counts each particle against itself, which would pass shot noise for signal.
        self_pairs = tally.mass_squared / tally.mass**2
        sharpness = ((line**2).sum(axis=1) - self_pairs) / (1 - self_pairs) / (standard @ standard)
        return {
            "axion_line": line / SHIFT_STEP,
            "axion_mean": mean,
            "axion_width": np.sqrt((tally.shift_squared / tally.mass - mean**2) / (1 - self_pairs)),
            "axion_snr": boost * np.nan_to_num(overlap),
            "axion_snr_rescaled": overlap,
            "axion_snr_matched": boost * np.sqrt(sharpness.clip(0)),
        }

    def _count_events(self, tally: Tally) -> Array:
        return np.tensordot(tally.lab_mean.clip(0), self._events, 1)


def _events_by_speed(response: xr.Dataset, speeds: Array) -> Array:
    """(speed, nucleus, mass, threshold): the rate above threshold from WIMPs of one speed."""
    energies = response["recoil_energy"].values
    coefficient = response["coefficient"].values
    v_min = response["v_min"].values
    firsts = np.searchsorted(energies, response["threshold"].values)
    events = np.empty((len(speeds), *v_min.shape[:2], len(firsts)))
    for nucleus, mass, threshold in np.ndindex(events.shape[1:]):
        above = slice(firsts[threshold], None)
        events[:, nucleus, mass, threshold] = events_at_speeds(
            coefficient[nucleus, mass, above], v_min[nucleus, mass, above], energies[above], speeds
        )
    return events


def _sums_above(histogram: Array) -> Array:
    """At each edge of the speed bins."""
    sums = np.zeros((*histogram.shape[:-1], histogram.shape[-1] + 1))
    np.cumsum(histogram[..., ::-1], axis=-1, out=sums[..., -2::-1])
    return sums


def _at_speeds(at_edges: Array, speed: Array) -> Array:
    place = np.minimum(speed / SPEED_STEP, at_edges.shape[-1] - 1)
    edge = np.minimum(place.astype(int), at_edges.shape[-1] - 2)
    return at_edges[:, edge] * (edge + 1 - place) + at_edges[:, edge + 1] * (place - edge)


def _coarsen(histogram: Array) -> Array:
    """As a density, in the wider bins that are stored."""
    return histogram.reshape(len(histogram), -1, FINE_PER_COARSE).mean(axis=2) / SPEED_STEP
