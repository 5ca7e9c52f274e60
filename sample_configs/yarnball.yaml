# A yarnball at 4 mm, with half the shots that Nyquist needs.
trajectory:
  type: yarnball
  turns: 1
  acceleration: 2
geometry:
  fov: 256 mm
  matrix: 64
hardware: hardware/scanner.yaml
