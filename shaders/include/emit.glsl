// The last step of both tessellators: transforms one point of a patch to clip space, and passes its
// (u, v) and its instance and patch numbers to the next stage.
#include "instance_table.glsl"
#include "visibility_entry.glsl"
#ifdef SURFACES
#include "opacity.glsl"
#endif

uniform mat4 u_projection;
uniform vec4 u_clip_plane;  // in view space; points on its positive side are kept

#if GEOMETRY_STAGE
// Drivers disagree about qualifiers on a geometry shader's inputs, so these outputs have none.
out vec2 corner_uv;
out vec2 corner_digits;
out vec3 corner_position;
#else
centroid out vec2 point_uv;
flat out vec2 point_digits;
#endif

// `position` is in the mesh's coordinates, and `number` is the patch's index within its body.
void emit_point(int instance, vec3 position, int number, vec2 uv) {
    vec4 in_view = vec4(vec4(position, 1.0) * instance_matrix(instance, VIEW_FROM_MESH), 1.0);
    vec2 digits = digits_of(instance, int(instance_entry(instance, FIRST_PATCH).x) + number);
    gl_Position = u_projection * in_view;
    gl_ClipDistance[0] = dot(u_clip_plane, in_view);
#ifdef SURFACES
    // SURFACES is 1 to draw only the opaque patches, and 2 to draw only the translucent ones. The
    // vertices of the others are moved out of view.
    int in_scene = int(instance_entry(instance, FIRST_PATCH).x) + number;
    bool is_opaque = opacity_of(instance, in_scene) >= 0.998;
    if (is_opaque != (SURFACES == 1)) gl_Position = vec4(2.0, 2.0, 2.0, 1.0);
    // The digit is a whole number, so its fraction is free to carry the side to peeling.glsl.
    digits.y += 0.25 + 0.25 * solid_side(instance, in_scene);
#endif
#if GEOMETRY_STAGE
    corner_uv = uv;
    corner_digits = digits;
    corner_position = in_view.xyz;
#else
    point_uv = uv;
    point_digits = digits;
#endif
}
