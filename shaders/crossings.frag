// Counts where each sample's ray leaves a solid (+1) and enters one (-1) beyond the clipping plane.
// With additive blending, alpha becomes the number of solids that contain the ray's point on the
// plane, and rgb becomes the sum of their colours.
#include "instance_table.glsl"
#include "visibility_entry.glsl"

// One entry per patch. rgb: the solid's colour, or negative to use the instance's colour.
// a: 1 normally, -1 if the patch is flipped, and 0 if the patch belongs to no closed solid.
uniform sampler2D u_solids;

centroid in vec2 point_uv;
flat in vec2 point_digits;

layout(location = 0) out vec4 crossing;

void main() {
    ivec2 words = floatBitsToInt(encode_visibility(point_digits, gl_FrontFacing, point_uv));
    Visible visible = decode_visibility(words, vec2(0.0));
    vec4 solid = entry(u_solids, visible.number);
    vec3 colour = solid.r < 0.0 ? instance_entry(visible.instance, INSTANCE_COLOUR).rgb : solid.rgb;
    float outward = solid.a * handedness(instance_matrix(visible.instance, VIEW_FROM_BODY));
    crossing = (visible.back ? outward : -outward) * vec4(colour, 1.0);
}
