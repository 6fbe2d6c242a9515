"""Users' own code, in the order in which it is dealt with.

- `reading/` runs a file, checks the form of its functions, and makes a `Rule` of them.
- `identity/` writes down all that this code reads, by which results and journals know it.
- `compiling/` turns it into machine code that the solvers' kernels call.
- `checking/` holds that machine code to its Python, and finds the line of a mistake.

`loading` is the way in. A run calls a file's functions through `starting`, `stepping` and
`measuring`. All follow code with the one walker in `functions`, and word mistakes with `faults`.
"""
