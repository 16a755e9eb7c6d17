"""When reports come, and what it means when they do not or when they turn bad: delay, silence and change."""
