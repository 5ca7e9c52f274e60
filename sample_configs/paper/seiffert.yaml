# The seiffert protocol of the paper's Table I, with the shape of its benchmark.
#   mrautograd design seiffert.yaml -o seiffert.h5 --compact
trajectory:
  type: seiffert
  interleaves: 21682     # the paper's scan time over its TR
geometry:
  fov: 256 mm
  resolution: 1 mm
hardware: ../hardware/paper.yaml
sequence:
  flip_angle: 10 deg
  te: 1.1 ms
  tr: 14.65 ms
  water_excitation: true
  field_strength: 3 T
