# Example limits. Replace them with your scanner's.
max_gradient: 40 mT/m
max_slew: 150 T/m/s
raster: 10 us
