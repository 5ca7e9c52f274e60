# The SAFE model of nerve stimulation. It depends on orientation, so each shot is solved apart.
# The constants are made-up examples. Type in your coil's, or replace x, y and z by `asc: FILE`.
trajectory:
  type: spiral
  turns: 16
geometry:
  fov: 256 mm
  matrix: 128
hardware: hardware/scanner.yaml
pns:
  x: {tau: [0.25 ms, 0.05 ms, 2.5 ms], a: [0.45, 0.15, 0.4], stim_limit: 28 T/m/s, g_scale: 0.33}
  y: {tau: [0.3 ms, 0.06 ms, 2 ms], a: [0.5, 0.2, 0.3], stim_limit: 20 T/m/s, g_scale: 0.33}
  z: {tau: [0.2 ms, 0.08 ms, 1.5 ms], a: [0.4, 0.3, 0.3], stim_limit: 26 T/m/s, g_scale: 0.3}
  limit: 80 %
