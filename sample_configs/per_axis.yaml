# Limits on each axis instead of on the vector. Shots get shorter, but the waveforms are valid
# only in this orientation: do not play them on an oblique slice.
trajectory:
  type: spiral
  turns: 8
geometry:
  fov: 256 mm
  matrix: 128
hardware:
  limits: per_axis
  max_gradient: [40 mT/m, 40 mT/m, 45 mT/m]
  max_slew: 150 T/m/s
  raster: 10 us
