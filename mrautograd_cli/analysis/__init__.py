"""Measurements on finished scans. Results are data; the commands print them."""
