"""One thin command per file. The only package that prints."""
