"""Ranges and time differences of arrival, as UWB radios measure them."""
