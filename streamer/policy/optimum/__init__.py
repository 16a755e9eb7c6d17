"""The best fixed routing, and what it tells: regret, feasibility and each limit's worth."""
