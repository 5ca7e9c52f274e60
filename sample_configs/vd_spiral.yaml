# A variable-density spiral, four times as dense at the centre as at the edge.
trajectory:
  type: vd_spiral
  center_turns: 16
  edge_turns: 4
geometry:
  fov: 256 mm
  matrix: 256
hardware: hardware/scanner.yaml
