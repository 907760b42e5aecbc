"""What the families share: random draws, populations and genomes."""
