# Cones at 4 mm.
trajectory:
  type: cones
  turns: 2
geometry:
  fov: 256 mm
  matrix: 64
hardware: hardware/scanner.yaml
