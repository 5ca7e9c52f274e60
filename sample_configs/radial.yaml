# Golden-angle spokes, each traced at full gradient from end to end.
trajectory:
  type: radial
  ordering: golden
  interleaves: 233
geometry:
  fov: 256 mm
  matrix: 128
hardware: hardware/scanner.yaml
readout:
  start_gradient: max
  end_gradient: max
  dwell: 5 us            # also caps the gradient, to keep to Nyquist
