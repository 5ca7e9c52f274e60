# Concentric rings. A formula that uses `shot` gives one curve per shot.
trajectory:
  type: formula
  kx: radius * cos(p)
  ky: radius * sin(p)
  range: [0, 2 * pi]
  constants:
    radius: kmax * (shot + 0.5) / shots
  interleaves: 32
geometry:
  fov: 256 mm
  matrix: 64
hardware: hardware/scanner.yaml
readout:
  start_gradient: max
  end_gradient: max
