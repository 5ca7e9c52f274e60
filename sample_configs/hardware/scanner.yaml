# An example scanner. Name it in a spec as `hardware: FILE`, or pass it with --hardware.
max_gradient: 40 mT/m
max_slew: 150 T/m/s
raster: 10 us
