"""A lab with a few benches and many jobs."""
