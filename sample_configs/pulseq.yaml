# A spoiled gradient-echo sequence. SAR and your site's safety checks remain your task.
#   mrautograd design pulseq.yaml -o spiral.seq
trajectory:
  type: spiral
  turns: 4
geometry:
  fov: 256 mm
  matrix: 128
hardware: hardware/scanner.yaml
readout:
  end_gradient: max
  rewinder: true
sequence:
  flip_angle: 10 deg
  thickness: 5 mm
  te: 2 ms
  tr: 15 ms
  dummy_shots: 10
  rf_dead_time: 100 us   # these three are examples: use your scanner's
  rf_ringdown_time: 30 us
  adc_dead_time: 10 us
