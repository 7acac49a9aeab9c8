"""Least squares over a whole run, for smoothing and surveying."""
