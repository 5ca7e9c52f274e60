"""Pictures of scans. Matplotlib is imported only when one is drawn."""
