// The last fallback: shades triangles in one pass from interpolated normals, as a mesh viewer does.
#include "shadings.glsl"

uniform vec4 u_clip_plane;
uniform float u_instance_scale;
uniform bool u_is_layer;  // whether to draw the translucent surfaces, or else the opaque ones

in vec3 point_position;
in vec3 point_normal;
in vec4 point_parameters;
in vec2 point_curvatures;
in vec4 point_colour;
flat in vec4 point_seam_kinds;
flat in float point_id;
flat in vec2 point_finish;
in vec3 point_lit_colour;

layout(location = 0) out vec4 result;

void main() {
    vec3 facet = cross(normalize(dFdx(point_position)), normalize(dFdy(point_position)));
    Fragment fragment;
    fragment.colour = point_colour.rgb;
    fragment.selected = point_colour.a;
    fragment.id = int(point_id);
    fragment.uv = point_parameters.xy;
    fragment.uv_steps = mat2(dFdx(fragment.uv), dFdy(fragment.uv));
    fragment.st = point_parameters.zw;
    fragment.st_steps = mat2(dFdx(fragment.st), dFdy(fragment.st));
    fragment.outward = point_normal / max(length(point_normal), 1e-20);
#if defined(SHADING_FLAT)
    fragment.normal = facet / max(length(facet), 1e-20);
#else
    fragment.normal = dot(fragment.outward, facet) < 0.0 ? -fragment.outward : fragment.outward;
#endif
    fragment.normal_steps = mat2x3(dFdx(fragment.normal), dFdy(fragment.normal));
    fragment.curvatures = point_curvatures / vec2(u_instance_scale * u_instance_scale, u_instance_scale);
    fragment.seam_kinds = point_seam_kinds;
    fragment.facet_pixels = 0.0;
    fragment.lit_colour = point_lit_colour;
    fragment.material = point_finish.y;
    fragment.wall = float(length(fragment.normal_steps[0]) + length(fragment.normal_steps[1]) < 1e-6);
    fragment.occlusion = 0.0;
    result = point_finish.x * pixel_colour(fragment);
    if (u_is_layer != (point_finish.x < 0.998)) discard;
    if (dot(u_clip_plane, vec4(point_position, 1.0)) < 0.0) discard;
}
