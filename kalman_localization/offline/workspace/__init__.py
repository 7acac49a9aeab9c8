"""What every command does around its work: inputs, progress and result files."""
