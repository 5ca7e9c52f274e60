# Rosettes of five petals, as many as Nyquist needs.
trajectory:
  type: rosette
  petals: 5
geometry:
  fov: 256 mm
  matrix: 128
hardware: hardware/scanner.yaml
