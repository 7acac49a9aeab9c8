"""What a state, a motion and a measurement are. No policy."""
