"""Each kind of input, from its messages to what the localizer takes."""
