analyse: [small, grown]
milky_way: [longer]
halos:
  small:
    source: halo.npz
    units: {length: kpc, velocity: km/s, mass: Msun}
    disc_axis: [0, 0, 1]
    observers: solar_circle
    targets: [lmc]
    searches: [ogle-lmc, argon]
  grown: {simulation: tiny}
searches:
  longer: {base: eros2-lmc, exposure: 1e8, mass_range: [0.5, 2]}
  argon:
    kind: recoil
    nucleus: Ar
    mass_range: [90, 110]
    observer: {radius: 8.2}
    exposure: 1
    efficiency: {points: [[5, 0.5], [50, 0.5]]}
simulations:
  tiny:
    grid: 32
    particle_mass: 2e9
    ages: [5]
    softening: 6
    shortest_step: 31
    longest_step: 125
    step_accuracy: 0.8
    opening_angle: 0.8
    widest_angle: 1.3
    keep_radius: 300
    galaxy: {mass: 5e10, birth: 0.35, settling: 1}
orientations: {steps: 2}
fit: {bootstrap: 2, v_infinity_within: region}
spheres: {count: 4, radius: 4}
detectors: {nuclei: [Xe], wimp_masses: [50], thresholds: [5], standard: {circular_speed: 230}}
surveys: {eros2-lmc: {lens_masses: [0.1, 1]}}
