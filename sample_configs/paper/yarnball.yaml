# The yarnball protocol of the paper's Table I, with the shape of its benchmark.
#   mrautograd design yarnball.yaml -o yarnball.h5 --compact
trajectory:
  type: yarnball
  interleaves: 16384     # the paper's scan time over its TR
geometry:
  fov: 256 mm
  resolution: 1 mm
hardware: ../hardware/paper.yaml
sequence:
  flip_angle: 10 deg
  te: 1.1 ms
  tr: 16.19 ms
  water_excitation: true
  field_strength: 3 T
