"""`init`: a first parameter file, worked out from a bag."""
