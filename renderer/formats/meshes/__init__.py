"""Triangle meshes in STL, PLY, GLB and 3MF, and written as OBJ."""
