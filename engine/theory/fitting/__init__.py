"""Fits ε and m to a survey.

`request` checks the settings and reads the `survey`. `states` lists the stable steady states over
ε and m, and `search` finds those that match the answers best. `verdicts` tests the match, and
`estimate` puts these steps together into a `record`.
"""
