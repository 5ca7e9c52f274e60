"""k-space geometry, one family per file. Knows no hardware."""
