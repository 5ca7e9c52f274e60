# The limits of the paper's imaging experiments. The raster is our choice.
max_gradient: 50 mT/m
max_slew: 50 T/m/s
raster: 10 us
