# Seiffert spirals at 4 mm, in a shuffled order that the seed fixes.
trajectory:
  type: seiffert
  m: 0.07
  length: 20
  ordering: shuffled
  seed: 1
geometry:
  fov: 256 mm
  matrix: 64
hardware: hardware/scanner.yaml
