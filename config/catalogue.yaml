# Snapshots by name: `source: fire-m12i-ref11`. An entry holds the keys of a halo in the config.

reference-16gyr: {source: "shipped:reference_16gyr.nc", lineage: reference}
reference-9.7gyr: {source: "shipped:reference_9.7gyr.nc", lineage: reference}

milky-way-01: {source: "shipped:milky_way/milky-way-01.nc", observers: solar_circle}
milky-way-02: {source: "shipped:milky_way/milky-way-02.nc", observers: solar_circle}
milky-way-03: {source: "shipped:milky_way/milky-way-03.nc", observers: solar_circle}
milky-way-04: {source: "shipped:milky_way/milky-way-04.nc", observers: solar_circle}
milky-way-05: {source: "shipped:milky_way/milky-way-05.nc", observers: solar_circle}
milky-way-06: {source: "shipped:milky_way/milky-way-06.nc", observers: solar_circle}
milky-way-07: {source: "shipped:milky_way/milky-way-07.nc", observers: solar_circle}
milky-way-08: {source: "shipped:milky_way/milky-way-08.nc", observers: solar_circle}
milky-way-09: {source: "shipped:milky_way/milky-way-09.nc", observers: solar_circle}
milky-way-10: {source: "shipped:milky_way/milky-way-10.nc", observers: solar_circle}
milky-way-11: {source: "shipped:milky_way/milky-way-11.nc", observers: solar_circle}
milky-way-12: {source: "shipped:milky_way/milky-way-12.nc", observers: solar_circle}
milky-way-13: {source: "shipped:milky_way/milky-way-13.nc", observers: solar_circle}
milky-way-14: {source: "shipped:milky_way/milky-way-14.nc", observers: solar_circle}
milky-way-15: {source: "shipped:milky_way/milky-way-15.nc", observers: solar_circle}
milky-way-16: {source: "shipped:milky_way/milky-way-16.nc", observers: solar_circle}

# These addresses come from other projects' registries and scripts. None has been tried.

fire-m12i-ref11: # 209 MB
  source: https://yt-project.org/data/FIRE_M12i_ref11.tar.gz
  sha256: 74488ca3158810ad76ed65bf43a5769b899b63d3985a9b43ff55bffd04bf3af2
  member: FIRE_M12i_ref11/snapshot_600.hdf5
  units: {length: kpc/h, velocity: km/s, mass: 1e10 Msun/h}

fire2-m12i: # 7.2 GB
  source:
    - https://users.flatironinstitute.org/~mgrudic/fire2_public_release/core/m12i_res7100/output/snapdir_600/snapshot_600.0.hdf5
    - https://users.flatironinstitute.org/~mgrudic/fire2_public_release/core/m12i_res7100/output/snapdir_600/snapshot_600.1.hdf5
    - https://users.flatironinstitute.org/~mgrudic/fire2_public_release/core/m12i_res7100/output/snapdir_600/snapshot_600.2.hdf5
    - https://users.flatironinstitute.org/~mgrudic/fire2_public_release/core/m12i_res7100/output/snapdir_600/snapshot_600.3.hdf5

g15784:
  source: https://zenodo.org/record/17084976/files/gasoline.tar.gz?download=1
  member: gasoline_ahf/g15784.lr.01024.gz

# The parent halo of subhalo 479290, with its stars: a subhalo's own cutout holds no satellites.
tng50-479290: # needs your own key from tng-project.org, in TNG_API_KEY
  source: https://www.tng-project.org/api/TNG50-1/snapshots/99/subhalos/479290/?dm=Coordinates,Velocities,ParticleIDs&stars=Coordinates,Velocities,Masses
  link: cutouts.parent_halo
  remade: true
  timeout: 600
  headers: {api-key: TNG_API_KEY}
