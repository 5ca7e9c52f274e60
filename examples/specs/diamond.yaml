trajectory:
  type: points
  file: diamond.csv
  units: 1/fov
  interpolation: linear
geometry:
  fov: 220 mm
  matrix: 128
hardware: ../scanner.yaml
