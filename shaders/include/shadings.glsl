// Computes a pixel's colour from the surface's properties there. A SHADING_* define selects the mode.
#include "materials.glsl"
#include "screen.glsl"
#include "surface_lines.glsl"

uniform mat3 u_model_from_view;
uniform vec3 u_patch_colours[PATCH_COLOURS];
uniform vec3 u_colour_map[COLOUR_MAP_STOPS];
uniform vec3 u_highlight;
uniform float u_curvature_range;
uniform float u_stripes;
uniform vec3 u_up;  // the up axis, in view space
uniform vec3 u_draft_colours[DRAFT_BANDS];    // from facing up to facing down
uniform float u_draft_limits[DRAFT_BANDS - 1];  // the sines of the angles between the bands
uniform float u_opacity;  // for the shading `none`; at 0 the surface only hides the lines behind it
#if TEXTURED
uniform sampler2D u_picture;
#endif

const float PI = 3.14159265;
const float CHECKS = 8.0;  // squares of the checker pattern along each side of a patch

// The surface's properties at one pixel. Colours are sRGB and vectors are in view space. Each `_steps`
// matrix holds the change per pixel to the right (first column) and upward (second column).
struct Fragment {
    vec3 colour;
    float selected;
    int id;
    vec2 uv;
    mat2 uv_steps;
    vec2 st;  // texture coordinates
    mat2 st_steps;
    vec3 outward;  // the model's outward normal
    vec3 normal;   // the shading normal, which faces the eye
    mat2x3 normal_steps;
    vec2 curvatures;    // Gaussian and mean
    vec4 seam_kinds;    // the continuity class of each side of the patch
    float facet_pixels;  // the distance to the nearest edge of the triangle
    vec3 lit_colour;     // interpolated between the vertices, for Gouraud shading
    float material;      // as in Finish
    float wall;          // as in Finish
    float occlusion;     // as in Finish
};

// Returns a square wave of period 2 between -1 and 1, box-filtered over an interval of `width`.
float square_wave(float x, float width) {
    width = max(width, 1e-4);
    vec2 integral = abs(mod(x + vec2(-0.5, 0.5) * width, 2.0) - 1.0);
    return clamp((integral.x - integral.y) / width, -1.0, 1.0);
}

// Returns the phase of the zebra stripes, which are the reflection of a tunnel of ring-shaped lamps.
// The tunnel's axis is tilted so that no common seam runs along it.
float stripe_phase(vec3 normal, vec2 pixel) {
    float height = dot(reflect(-toward_eye(pixel), normalize(normal)), normalize(vec3(0.5, 0.85, 0.15)));
    return acos(clamp(height, -1.0, 1.0)) * u_stripes / PI;
}

// Returns the colour of a curvature on the diverging colour map.
vec3 curvature_colour(float value) {
    float position = (0.5 + 0.5 * clamp(value / u_curvature_range, -1.0, 1.0)) * float(COLOUR_MAP_STOPS - 1);
    int below = min(int(position), COLOUR_MAP_STOPS - 2);
    return mix(u_colour_map[below], u_colour_map[below + 1], position - float(below));
}

// Returns the colour of the band that holds the draft angle, box-filtered over the pixel.
vec3 draft_colour(Fragment fragment) {
    float sine = dot(fragment.outward, u_up);
    float width = abs(dot(fragment.normal_steps[0], u_up)) + abs(dot(fragment.normal_steps[1], u_up));
    vec3 colour = u_draft_colours[0];
    for (int i = 1; i < DRAFT_BANDS; i++) {
        float below = 0.5 + (u_draft_limits[i - 1] - sine) / clamp(width, 1e-7, 0.1);
        colour += clamp(below, 0.0, 1.0) * (u_draft_colours[i] - u_draft_colours[i - 1]);
    }
    return colour;
}

// Returns the colour of the surface, without lines or highlight.
vec4 shade(Fragment fragment) {
    vec2 pixel = gl_FragCoord.xy;
    vec3 eye = toward_eye(pixel), colour = fragment.colour;
#if TEXTURED
    vec4 picture = textureGrad(u_picture, fragment.st, fragment.st_steps[0], fragment.st_steps[1]);
    colour = picture.rgb + (1.0 - picture.a) * colour;
#endif
    // Unlit shadings darken only near the silhouette. The shape stays visible, and elsewhere the
    // colours are unchanged.
    float edge_shade = mix(0.62, 1.0, smoothstep(0.0, 0.4, dot(fragment.normal, eye)));
#if defined(SHADING_NORMALS)
    return vec4(0.5 + 0.5 * (u_model_from_view * fragment.outward), 1.0);
#elif defined(SHADING_NONE)
    return u_opacity * vec4(colour * sqrt(unoccluded(colour, fragment.occlusion)), 1.0);
#elif defined(SHADING_GOURAUD)
    return vec4(fragment.lit_colour * sqrt(unoccluded(colour, fragment.occlusion)), 1.0);
#elif defined(SHADING_DRAFT)
    // Gentle lighting separates neighbouring faces of one band.
    return vec4((0.85 + 0.15 * dot(fragment.normal, HIGH_KEY)) * draft_colour(fragment), 1.0);
#elif defined(SHADING_GAUSSIAN)
    return vec4(edge_shade * curvature_colour(fragment.curvatures.x), 1.0);
#elif defined(SHADING_MEAN)
    return vec4(edge_shade * curvature_colour(fragment.curvatures.y), 1.0);
#elif defined(SHADING_ZEBRA)
    float here = stripe_phase(fragment.normal, pixel);
    float width = abs(stripe_phase(fragment.normal + fragment.normal_steps[0], pixel + vec2(1.0, 0.0)) - here)
        + abs(stripe_phase(fragment.normal + fragment.normal_steps[1], pixel + vec2(0.0, 1.0)) - here);
    float white = 0.5 + 0.5 * square_wave(here, width);
    return vec4(edge_shade * mix(vec3(0.09, 0.1, 0.12), vec3(0.99), white), 1.0);
#else
#if defined(SHADING_PATCHES)
    colour = u_patch_colours[fragment.id % PATCH_COLOURS];
#endif
    colour = to_linear(colour);
#if defined(SHADING_CHECKER)
    vec2 width = CHECKS * (abs(fragment.uv_steps[0]) + abs(fragment.uv_steps[1]));
    float check = square_wave(CHECKS * fragment.uv.x, width.x) * square_wave(CHECKS * fragment.uv.y, width.y);
    colour = mix(colour, vec3(dot(colour, vec3(1.0)) > 1.8 ? 0.1 : 0.85), 0.5 + 0.5 * check);
#endif
    Finish finish = make_finish(fragment.material, fragment.occlusion, fragment.curvatures, fragment.normal_steps);
    finish.wall = fragment.wall;
    return vec4(to_srgb(light_surface(colour, finish, fragment.normal, eye)), 1.0);
#endif
}

// Returns the surface's colour with its highlight and lines, with premultiplied alpha.
vec4 pixel_colour(Fragment fragment) {
    vec4 colour = shade(fragment);
    // The pixels per unit of u and of v, each measured at right angles to its own isolines.
    vec2 pixels_across = inversesqrt(
        max(fragment.uv_steps[0] * fragment.uv_steps[0] + fragment.uv_steps[1] * fragment.uv_steps[1], 1e-30)
    );
    colour = paint(colour, u_highlight, 0.45 * fragment.selected);
#if WIREFRAME
    colour = paint_wireframe(colour, fragment.colour, fragment.facet_pixels);
#endif
#if ISOLINES
    colour = paint_isolines(colour, fragment.colour, fragment.uv, pixels_across);
#endif
#if SEAMS
    colour = paint_seams(colour, fragment.seam_kinds, fragment.uv, pixels_across);
#endif
    return colour;
}
