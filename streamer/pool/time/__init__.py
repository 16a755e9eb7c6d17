"""A pool's time, which follows its arrivals as far as they can be believed."""
