"""Finding each kind of sensor among a bag's topics."""
