# The spiral protocol of the paper's Table I, with the shape of its benchmark.
trajectory:
  type: spiral
  interleaves: 204       # the paper's scan time over its TR
geometry:
  fov: 256 mm
  resolution: 0.5 mm
hardware: ../hardware/paper.yaml
sequence:
  flip_angle: 10 deg
  te: 1.25 ms
  tr: 14.01 ms
  water_excitation: true
  field_strength: 3 T
