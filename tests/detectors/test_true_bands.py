"""The bands of the detectors' spectra, in halos whose observers' true spectra are known."""

import numpy as np
import pytest
from helpers import place_spheres
from populations import WAVE_IN_SPHERE, even_normals, ring_galaxy, wave

from halolens.detectors.recoil import recoil_response
from halolens.detectors.sample import particles_near
from halolens.detectors.signals import Signals, nearest_to
from halolens.detectors.standard import StandardHalo
from halolens.detectors.true_bands import true_bands
from halolens.settings.detectors import DetectorSettings

pytestmark = pytest.mark.xdist_group("true bands")

RESPONSE = recoil_response(DetectorSettings(nuclei=["Xe"], wimp_masses=[50], thresholds=[5]))
SIGNALS = Signals(1000.0, StandardHalo(), RESPONSE)
AZIMUTH = 2 * np.pi * np.arange(48) / 48
BINS = {  # where the standard halo has a good share of its signal
    "speed_lab": slice(8, 60),
    "eta": slice(0, 60),
    "axion_line": slice(1, 40),
    "modulation_amplitude": slice(25, 60),
    "modulation_phase": slice(25, 60),
}


def true_spectra(components):
    """By name, (observer, bin): the standard halo with each observer's speeds scaled."""
    seen = []
    for scale in np.exp(WAVE_IN_SPHERE * wave(components, AZIMUTH)):
        halo = StandardHalo(v0=238 * scale, escape_speed=544 * scale, circular_speed=238)
        seen.append(SIGNALS(SIGNALS.of_standard | SIGNALS.standard_sums(halo)))
    return {name: np.array([one[name] for one in seen]) for name in BINS}


@pytest.fixture(scope="module")
def galaxies():
    """The speeds have a quadrupole of 4% round the ring. Each has its bands and its truth."""
    random = np.random.default_rng(0)
    found = []
    for components in 0.04 * even_normals(16, 2, seed=1):
        halo = ring_galaxy(np.array([0, 0, 0, 0, *components]), True, random)
        spheres = place_spheres(halo, np.eye(3), len(AZIMUTH), radius=8.2)
        found.append((true_bands(particles_near(halo, spheres), SIGNALS), true_spectra(components)))
    return found


@pytest.mark.parametrize("name", BINS)
def test_a_spectrum_s_band_holds_the_observers_true_spectra(galaxies, name):
    """Where noise hides the scatter, a band may hold more."""
    held = []
    for bands, truth in galaxies:
        band, true = bands[name].band[:, BINS[name]], truth[name][:, BINS[name]]
        if name == "modulation_phase":
            true = nearest_to(band[2], true)
        held.append([np.mean((true > band[i]) & (true < band[-1 - i])) for i in (1, 0)])
    inner, outer = np.mean(held, axis=0)
    assert inner > 0.62 and outer > 0.92, (inner, outer)
    assert inner < 0.85 or name == "modulation_phase"  # a change of speed hardly moves the phase


@pytest.mark.parametrize("name", BINS)
def test_it_has_width_wherever_it_has_signal_and_no_spikes(galaxies, name):
    for bands, _ in galaxies:
        band = bands[name].band
        width = band[3] - band[1]
        assert (width[band[2] > 0] > 0).all()
        steps = np.abs(np.diff(np.log(width[BINS[name]])))
        assert steps.max() < np.log(2), np.exp(steps.max())
