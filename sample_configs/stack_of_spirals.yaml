# Spirals in 16 partitions of 4 mm, rewound for a balanced sequence.
trajectory:
  type: stack_of_spirals
  turns: 4
geometry:
  fov: 256 mm
  matrix: 128
  fov_z: 64 mm
  resolution_z: 4 mm
hardware: hardware/scanner.yaml
readout:
  end_gradient: max
  rewinder: true
