"""Time-optimal, verified MRI gradient waveforms for any k-space trajectory."""
