"""What /diagnostics says of the inputs and the estimate."""
