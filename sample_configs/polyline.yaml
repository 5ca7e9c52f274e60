# A zigzag typed in place. The gradient comes to rest at each corner.
trajectory:
  type: points
  points: [[-32, -6], [32, -3], [-32, 0], [32, 3], [-32, 6]]
  units: 1/fov
  interpolation: linear
geometry:
  fov: 256 mm
  matrix: 64
hardware: hardware/scanner.yaml
