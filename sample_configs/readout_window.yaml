# With `turns` left out, the spiral grows until it fills 6 ms, which takes the fewest shots.
trajectory:
  type: spiral
geometry:
  fov: 256 mm
  matrix: 256
hardware: hardware/scanner.yaml
readout:
  max_duration: 6 ms
