"""The panels of the explorer. Each draws from the shared `ExplorerState`."""
