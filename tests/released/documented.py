"""The members of the public classes that the manual describes. Others may change or go.

`Part.model`, `Model.instances` and all the fields of a hit count too, since a script has no other
way to reach a face.
"""

import renderer

_SPLINE = (
    "basis bezier bounds breakpoints bspline catmull_rom closed converted degree derivative domain "
    "elevated evaluate geometry group hermite interpolating knots name normal nurbs points replace "
    "sample split transformed weights"
)
MEMBERS = {
    "Camera": "eye fov target up",
    "Curve": f"{_SPLINE} arc_length binormal blending continuity curvature natural tangent",
    "Surface": (
        f"{_SPLINE} area gaussian_curvature intersect mean_curvature principal_curvatures "
        "trimmed twist"
    ),
    "Face": "area bounds contains intersect surface transformed",
    "Patches": "control group name",
    "Part": "color model name parts transform",
    "Model": (
        "area bounds continuity format groups instances intersect items name parts patch_count "
        "rational transformed unit volume warnings"
    ),
    "Mesh": "colors normals open_edges patch_ids positions save triangles uvs welded",
    "Renderer": "close render",
    "Instance": "body color name transform",
    "Hit": (
        "body_item body_patch distance gaussian instance item mean normal parameters patch "
        "position u v"
    ),
    "Continuity": "angle classes gap",
}


def is_documented(name):
    """Whether a dotted name, such as `Model.bounds` or `shapes.torus`, is promised."""
    owner, _, member = name.partition(".")
    return not member or owner not in MEMBERS or member in MEMBERS[owner].split()


def make_examples():
    """An object of each class, as some attributes exist only on objects.

    A `Renderer` has only methods, so its class stands in for it.
    """
    surface = renderer.shapes.sphere()
    part = renderer.Part(surface)
    model = renderer.load(part)
    return {
        "Camera": renderer.Camera((1, 2, 3)),
        "Curve": renderer.shapes.circle(),
        "Surface": surface,
        "Face": surface.trimmed(),
        "Patches": renderer.load("teapot").items[0],
        "Part": part,
        "Model": model,
        "Mesh": renderer.tessellate(surface, level=2),
        "Renderer": renderer.Renderer,
        "Instance": model.instances[0],
        "Hit": model.intersect((0, 0, 5), (0, 0, -1)),
        "Continuity": model.continuity(),
    }
