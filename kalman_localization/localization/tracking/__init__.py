"""Predict, gate, associate and update, with hypotheses and a history for late data."""
