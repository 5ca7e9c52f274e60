# The stack_of_spirals protocol of the paper's Table I, with the shape of its benchmark.
#   mrautograd design stack_of_spirals.yaml -o stack_of_spirals.h5 --compact
trajectory:
  type: stack_of_spirals
  interleaves: 64        # the paper's scan time over its TR, per partition
geometry:
  fov: 256 mm
  resolution: 1 mm
hardware: ../hardware/paper.yaml
sequence:
  flip_angle: 10 deg
  # The paper has TE 1.1 ms and TR 12.1 ms. Our kz prephaser needs longer, so both are the shortest.
  water_excitation: true
  field_strength: 3 T
