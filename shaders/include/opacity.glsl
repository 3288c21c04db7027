// Looks up the opacity of a patch of an instance. graphics/finishes.py makes the tables.
#include "instance_table.glsl"

// One entry per patch. x: the alpha of its own colour, or negative to use the instance's.
// y: 1 if the patch is selected. z: 1 normally, -1 if the patch is flipped, and 0 if it bounds no solid.
uniform sampler2D u_alphas;

float opacity_of(int instance, int number) {
    vec4 own = entry(u_alphas, number), finish = instance_entry(instance, INSTANCE_FINISH);
    return (own.x < 0.0 ? finish.x : own.x) * (own.y > 0.0 ? finish.z : finish.y);
}

// Returns 1 if the front of a patch is the outside of a solid, -1 if its back is, and otherwise 0.
float solid_side(int instance, int number) {
    return entry(u_alphas, number).z * handedness(instance_matrix(instance, VIEW_FROM_BODY));
}
