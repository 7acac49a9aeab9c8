"""The live demo, which runs both nodes."""
