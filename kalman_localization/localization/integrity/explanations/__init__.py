"""Rival explanations: which mistake in the set-up would make the recent data fit."""
