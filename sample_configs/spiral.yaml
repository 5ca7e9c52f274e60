# A two-turn spiral with 64 interleaves, on the limits of the paper's benchmark.
#   mrautograd design spiral.yaml -o spiral.h5
trajectory:
  type: spiral
  turns: 2
  interleaves: 64        # leave out for as many as Nyquist needs
geometry:
  fov: 256 mm
  matrix: 256
hardware:
  max_gradient: 20 mT/m
  max_slew: 50 T/m/s
  raster: 10 us
