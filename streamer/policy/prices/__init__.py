"""What each server may take: the books of its limits, and the prices that keep them."""
