"""Reference states in the active space: CSFs, their densities and their excitations."""
