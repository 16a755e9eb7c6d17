"""What is heard of jobs afterwards: rewards, costs, and that they are done or cancelled."""
