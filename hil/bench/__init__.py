"""From a bench file to instruments by role, the reader, the clock and the routes."""
