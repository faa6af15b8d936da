"""What a user calls: solving, batches, trade-offs and values of information."""
