// The second pass of deferred shading: shades each pixel from the exact surface, so that the
// triangles do not show.
//
// The first pass (visibility.frag) recorded the patch and the (u, v) that each sample sees. This pass
// groups a pixel's samples that see nearly the same point, shades each group once at its mean (u, v),
// and averages the results. Each sample that sees a surface is counted exactly once.
#include "corner_colours.glsl"
#include "ambient_grid.glsl"
#include "exact_surface.glsl"
#include "field.glsl"
#include "instance_table.glsl"
#include "opacity.glsl"
#include "samples.glsl"
#include "shadings.glsl"
#include "transmittance.glsl"
#include "visibility_entry.glsl"

uniform SAMPLED u_visible;
uniform SAMPLED u_facets;
uniform mat3x4 u_view_from_body;  // used if there is only one instance
uniform vec3 u_colour;            // used if the whole model has one colour
// These tables are indexed by patch number.
uniform sampler2D u_colours;  // rgb: negative to use the instance's colour; a: 1 if selected
uniform sampler2D u_rectangles;  // u0, u1, v0, v1 of a piece on its original patch
uniform sampler2D u_seam_kinds;
uniform sampler2D u_texture_corners;  // two entries: (s, t) at (0,0) and (1,0); at (0,1) and (1,1)
uniform sampler2D u_occlusion;  // the grid of ambient_blur.frag
// In a frame with translucent surfaces: whether this pass shades one layer of them, or else the opaque
// surfaces behind all the layers.
uniform bool u_is_layer;

layout(location = 0) out vec4 result;
#if TRANSLUCENT
layout(location = 1) out vec4 transmittance_change;  // by sample
#endif

// Samples that are further apart than this in u or v are taken to see different folds of a surface,
// and are shaded separately. The value is empirical.
const float SAME_POINT_DISTANCE = 0.04;

// Returns the colour of one visible point. `facet` holds the normal of its triangle, and the distance
// in pixels to the triangle's nearest edge.
vec4 colour_at(Visible visible, vec4 facet) {
#if INSTANCED
    mat3x4 view_from_body = instance_matrix(visible.instance, VIEW_FROM_BODY);
#else
    mat3x4 view_from_body = u_view_from_body;
#endif
    // Evaluate the surface at the point that this pixel sees.
    PatchPoint patch_point = locate(visible.number, visible.uv);
    patch_point.uv = clamp(patch_point.uv, BOUNDARY_MARGIN, 1.0 - BOUNDARY_MARGIN);
#if NEWTON_STEPS > 0
    for (int i = 0; i < NEWTON_STEPS; i++) {
        patch_point = step_toward_ray(visible.number, patch_point, view_from_body, gl_FragCoord.xy);
    }
#endif
    Jet jet = evaluate(patch_point, view_from_body);
    vec3 normal = unit_normal(jet);

    Fragment fragment;
    fragment.id = int(patch_entry(patch_point.number, LABEL).x);
    fragment.uv = patch_point.uv;
    fragment.uv_steps = uv_per_pixel(jet);
    fragment.outward = normal * (handedness(view_from_body) * patch_entry(patch_point.number, ORIGIN).w);
#if defined(SHADING_FLAT)
    fragment.normal = facet.xyz / max(length(facet.xyz), 1e-6);
#else
    fragment.normal = normal;
#endif
    float side = seen_side(fragment.normal, visible.back, toward_eye(gl_FragCoord.xy));
    fragment.normal *= side;
    fragment.normal_steps = side * mat2x3(
        normal_change(jet, fragment.uv_steps[0]), normal_change(jet, fragment.uv_steps[1])
    );
#if PIECES
    // Convert the piece's parameters to those of its original patch.
    vec4 rectangle = entry(u_rectangles, patch_point.number);
    fragment.uv = mix(rectangle.xz, rectangle.yw, fragment.uv);
    fragment.uv_steps = mat2(rectangle.y - rectangle.x, 0.0, 0.0, rectangle.w - rectangle.z) * fragment.uv_steps;
#endif
    fragment.curvatures = curvatures(jet, fragment.outward);
    fragment.seam_kinds = entry(u_seam_kinds, patch_point.number);
    fragment.facet_pixels = SUPERSAMPLED == 1 ? 0.5 * facet.w : facet.w;
    fragment.lit_colour = facet.xyz;
    fragment.wall = wall_weight(patch_point, jet);
    fragment.material = material_of(visible.instance);
#if OCCLUSION
    fragment.occlusion = u_is_layer ? 0.0 : interpolate_occlusion(u_occlusion, gl_FragCoord.xy, jet.p, normal);
#else
    fragment.occlusion = 0.0;
#endif

    // Interpolate the texture coordinates bilinearly between the patch's corners.
    vec4 low = entry(u_texture_corners, 2 * patch_point.number);
    vec4 high = entry(u_texture_corners, 2 * patch_point.number + 1);
    vec4 ends = mix(low, high, fragment.uv.y);
    fragment.st = mix(ends.xy, ends.zw, fragment.uv.x);
    mat2 st_per_uv = mat2(ends.zw - ends.xy, mix(high.xy - low.xy, high.zw - low.zw, fragment.uv.x));
    fragment.st_steps = st_per_uv * fragment.uv_steps;
#if COLOURED
    vec4 patch_colour = entry(u_colours, patch_point.number);
    vec4 inherited = instance_entry(visible.instance, INSTANCE_COLOUR);
    fragment.colour = patch_colour.r < 0.0 ? inherited.rgb : patch_colour.rgb;
    fragment.selected = max(patch_colour.a, inherited.a);
#else
    fragment.colour = u_colour;
    fragment.selected = 0.0;
#endif
#if CORNER_COLOURS
    vec2 to_pixel = fragment.uv_steps * (gl_FragCoord.xy - pixel_of(jet.p));
    fragment.colour = corner_colour(patch_point.number, fragment.uv, to_pixel, fragment.colour);
#endif
#if FIELD
    // A triangle's (u, v) is singular at one corner, where Newton's method leaves a linear remainder.
    bool is_bilinear = patch_entry(patch_point.number, NET).zw == vec2(1.0);
    vec2 remainder = is_bilinear ? fragment.uv_steps * (gl_FragCoord.xy - pixel_of(jet.p)) : vec2(0.0);
    int number_in_body = patch_point.number - int(instance_entry(visible.instance, FIRST_PATCH).x);
    fragment.colour = field_colour(visible.instance, number_in_body, fragment.uv, remainder, fragment.colour);
#endif
    return pixel_colour(fragment);
}

void main() {
    ivec2 pending[SAMPLES];  // the entries of the visibility buffer, set to zero once shaded
    vec4 facets[SAMPLES];
    float remaining = 0.0;
    for (int i = 0; i < SAMPLES; i++) {
        pending[i] = floatBitsToInt(sample_at(u_visible, gl_FragCoord.xy, i).xy);
        remaining += float(pending[i].y > 0);
#if WIREFRAME || defined(SHADING_FLAT) || defined(SHADING_GOURAUD)
        facets[i] = sample_at(u_facets, gl_FragCoord.xy, i);
#else
        facets[i] = vec4(0.0);
#endif
    }

    // Each iteration shades the first remaining sample together with the samples near it. Inside a
    // patch, one iteration takes them all. This is a `do` loop with no `discard`, because Mesa's
    // software driver runs a `while` one extra time, and unrolls no loop if there is a `discard`.
    vec4 sum = vec4(0.0);
#if TRANSLUCENT
    vec4 arriving = transmittance_at(gl_FragCoord.xy), change = vec4(0.0);
#endif
    vec2 near = SAME_POINT_DISTANCE * uv_quantisation();
    if (remaining > 0.0) {
        do {
            ivec2 first = pending[0];
            for (int i = 1; i < SAMPLES; i++) first = first.y > 0 ? first : pending[i];
            vec3 gathered = vec3(0.0);
            vec4 facet = vec4(0.0);
#if TRANSLUCENT
            vec4 members = vec4(0.0);  // 1 for each sample of this group
#endif
            for (int i = 0; i < SAMPLES; i++) {
                vec2 offset = vec2(pending[i] - first);
                bool same = abs(offset.x) < near.x && abs(offset.y) < near.y;
                gathered += same ? vec3(offset, 1.0) : vec3(0.0);
                facet += same ? facets[i] : vec4(0.0);
#if TRANSLUCENT
                members[i] = float(same);
#endif
                pending[i] = same ? ivec2(0) : pending[i];
            }
            float count = max(gathered.z, 1.0);
            Visible visible = decode_visibility(first, gathered.xy / count);
            float weight = count;
#if TRANSLUCENT
            vec4 absorbed = members * arriving * (u_is_layer ? opacity_of(visible.instance, visible.number) : 1.0);
            change -= absorbed;
            weight = dot(absorbed, vec4(1.0));
#endif
            sum += weight * colour_at(visible, facet / count);
            remaining -= count;
        } while (remaining > 0.0);
    }
    result = sum / float(SAMPLES);
#if TRANSLUCENT
    transmittance_change = change;
    // Blending the layers over the opaque surfaces will multiply those by the mean transmittance.
    if (!u_is_layer) result /= max(SAMPLES == 1 ? arriving.x : dot(arriving, vec4(0.25)), 1e-6);
#endif
}
