"""The text by which results and journals tell one version of users' code from another."""
