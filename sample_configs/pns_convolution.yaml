# A spiral held to 80 % of the nerve stimulation threshold. The model is in the hardware file,
# and its constants are examples: use your coil's.
trajectory:
  type: spiral
  turns: 16
geometry:
  fov: 256 mm
  matrix: 256
hardware: hardware/scanner_with_pns.toml
pns:
  limit: 80 %
