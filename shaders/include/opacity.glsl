// Looks up the opacity of a patch of an instance. graphics/finishes.py makes the tables.
#include "instance_table.glsl"

// One entry per patch. x: the alpha of its own colour, or negative to use the instance's.
// y: 1 if the patch is selected.
uniform sampler2D u_alphas;

float opacity_of(int instance, int number) {
    vec4 own = entry(u_alphas, number), finish = instance_entry(instance, INSTANCE_FINISH);
    return (own.x < 0.0 ? finish.x : own.x) * (own.y > 0.0 ? finish.z : finish.y);
}
