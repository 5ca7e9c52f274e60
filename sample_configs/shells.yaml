# Spirals on concentric spheres at 4 mm.
trajectory:
  type: shells
  turns: 4
geometry:
  fov: 256 mm
  matrix: 64
hardware: hardware/scanner.yaml
