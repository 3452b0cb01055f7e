# The whole chain in under a minute: one halo, one target, few experiments.
analyse: [reference_9.7gyr]
milky_way: [ogle-lmc]
orientations: {steps: 5}
fit: {bootstrap: 4}
toy: {galaxies: 2}
spheres: {count: 12}
detectors: {nuclei: [Xe], wimp_masses: [10, 50], thresholds: [5]}
