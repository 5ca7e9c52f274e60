# Centre-out spokes for sodium at 5 mm, half as many as Nyquist needs.
trajectory:
  type: radial_3d
  center_out: true
  acceleration: 2
geometry:
  fov: 200 mm
  resolution: 5 mm
hardware:
  max_gradient: 40 mT/m
  max_slew: 150 T/m/s
  raster: 10 us
  nucleus: 23Na
readout:
  end_gradient: max
