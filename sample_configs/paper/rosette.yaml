# The rosette protocol of the paper's Table I, with the shape of its benchmark.
trajectory:
  type: rosette
  interleaves: 321       # the paper's scan time over its TR
geometry:
  fov: 256 mm
  resolution: 0.5 mm
hardware: ../hardware/paper.yaml
sequence:
  flip_angle: 10 deg
  tr: 20.35 ms
  water_excitation: true
  field_strength: 3 T
