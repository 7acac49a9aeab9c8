"""What every input shares: headers, counts of traffic and drops, and findings."""
