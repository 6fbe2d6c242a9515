"""The master equation: the density of infinitely many agents.

`master_equation` is the solver. Its `system` or `variant_system` holds the model on a `grid`:
`discretization` and `tabulation` work out where each meeting sends its mass, the kernels in `rates`
and `variant_rates` add that up, and `integration` steps in time by the methods of `runge_kutta`.
`stability` judges the state that is reached, by way of `linearization`, `newton` and `krylov`.
"""
