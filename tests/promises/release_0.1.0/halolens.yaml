analyse: [small]
halos:
  small:
    source: halo.npz
    units: {length: kpc, velocity: km/s, mass: Msun}
    targets: [lmc]
orientations: {steps: 2}
fit: {bootstrap: 2}
toy: {galaxies: 2}
spheres: {count: 4, radius: 4}
detectors: {nuclei: [Xe], wimp_masses: [50], thresholds: [5]}
surveys: {eros2-lmc: {lens_masses: [0.1, 1]}}
