"""Tools for inspecting a model: the tree of parts, the section plane and the ruler."""
