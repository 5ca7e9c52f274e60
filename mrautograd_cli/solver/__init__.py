"""Points and limits in, verified waveforms out. Knows no files and no families."""
