// The first pass of deferred shading: records what each sample sees, for surface.frag to shade.
#include "depth.glsl"
#include "visibility_entry.glsl"
#if defined(LIFTED_EXITS) || defined(BEHIND_LAYER) || defined(BEFORE_OPAQUE)
#include "peeling.glsl"
#endif

// How far a face is lifted toward the eye, if the depth is written here: as a fraction of its depth,
// and in pixels of its slope. See graphics/passes/lifts.py.
uniform vec2 u_lift;

centroid in vec2 point_uv;
flat in vec2 point_digits;
layout(location = 0) out vec2 visible;

#if GEOMETRY_STAGE
in vec3 barycentric;
flat in vec3 facet_normal;
#ifdef SHADING_GOURAUD
centroid in vec3 lit_colour;  // takes the place of the normal in `facet`
#endif
layout(location = 1) out vec4 facet;  // the triangle's normal, and the pixels to its nearest edge
#endif

void main() {
    visible = encode_visibility(point_digits, gl_FrontFacing, point_uv);
#if GEOMETRY_STAGE
    vec3 across = dFdx(barycentric), upward = dFdy(barycentric);
    vec3 pixels = abs(barycentric) * inversesqrt(max(across * across + upward * upward, 1e-20));
    facet = vec4(facet_normal, min(min(pixels.x, pixels.y), min(pixels.z, 1000.0)));
#ifdef SHADING_GOURAUD
    facet.xyz = lit_colour;
#endif
#endif
#if LOG_DEPTH
    float depth = 1.0 / gl_FragCoord.w;
    gl_FragDepth = stored_depth(max(depth - u_lift.x * depth - u_lift.y * fwidth(depth), 0.5 * depth), true);
#endif
#if defined(LIFTED_EXITS) || defined(BEHIND_LAYER) || defined(BEFORE_OPAQUE)
    float side = decode_solid_side(point_digits), sorted = layer_depth(side);
#ifdef LIFTED_EXITS
    gl_FragDepth = sorted;
#endif
    if (is_peeled_or_hidden(sorted, side)) discard;
#endif
}
