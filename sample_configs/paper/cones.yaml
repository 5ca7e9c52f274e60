# The cones protocol of the paper's Table I, with the shape of its benchmark.
#   mrautograd design cones.yaml -o cones.h5 --compact
trajectory:
  type: cones
  interleaves: 24582     # the paper's scan time over its TR
geometry:
  fov: 256 mm
  resolution: 1 mm
hardware: ../hardware/paper.yaml
sequence:
  flip_angle: 10 deg
  te: 1.1 ms
  tr: 12.1 ms
  water_excitation: true
  field_strength: 3 T
