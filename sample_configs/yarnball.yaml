# A yarnball at 4 mm.
trajectory:
  type: yarnball
  turns: 1
geometry:
  fov: 256 mm
  matrix: 64
hardware: hardware/scanner.yaml
