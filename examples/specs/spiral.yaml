trajectory:
  type: spiral
  turns: 4
geometry:
  fov: 220 mm
  matrix: 128
hardware: ../scanner.yaml
readout:
  end_gradient: max
  rewinder: true
