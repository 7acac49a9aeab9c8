"""Pieces of the HTML reports."""
