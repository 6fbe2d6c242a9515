"""Monte Carlo: N agents, step by step."""
