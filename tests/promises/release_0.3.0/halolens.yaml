analyse: [small]
milky_way: [crystal]
halos:
  small:
    source: halo.npz
    units: {length: kpc, velocity: km/s, mass: Msun}
    disc_axis: [0, 0, 1]
    observers: solar_circle
    targets: [lmc]
    searches: [wider]
searches:
  wider: {base: ogle-lmc, target_halo: {error: 0.3}, mass_range: [0.5, 2]}
  crystal:
    kind: recoil
    material: NaI
    splitting: 20
    mass_range: [90, 110]
    exposure: 1
    standard: {lab_speed: 232}
    efficiency: {points: [[7, 1], [70, 1]]}
suite: {halos: 2, most_seeds: 9, circular_speed: 230, ranges: {full: {scale: [0.9, 1.1]}}}
orientations: {steps: 2}
fit: {bootstrap: 2}
spheres: {count: 4, radius: 4}
detectors: {nuclei: [Ge], wimp_masses: [50], thresholds: [5]}
surveys: {eros2-lmc: {lens_masses: [0.1, 1], log_width: 0.5}}
