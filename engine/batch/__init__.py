"""Sweeps and ensembles: the plan, its jobs, and the machinery that runs and resumes them."""
