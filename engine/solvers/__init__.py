"""Two ways to run a model, behind the one interface of `solver`."""
