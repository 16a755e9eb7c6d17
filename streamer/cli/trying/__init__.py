"""The commands that try a configuration without real traffic."""
