"""Reading and writing bags, and feeding them to the pipeline."""
