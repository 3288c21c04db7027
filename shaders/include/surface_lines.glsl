// Paints the wireframe, isolines and seams as part of the surface's colour, which avoids z-fighting.
#include "screen.glsl"

uniform vec4 u_ink;  // the lines' colour and opacity; at opacity 0, lines take the surface's colour
uniform vec3 u_seam_colours[SEAM_COLOURS];

const float ISOLINES_PER_PATCH = 4.0;  // intervals between isolines, in each of u and v

vec4 paint(vec4 colour, vec3 ink, float coverage) {
    return mix(colour, vec4(ink, 1.0), coverage);
}

// Blends a line over `colour`. `surface_colour` is used if no ink is set.
vec4 paint_line(vec4 colour, vec3 surface_colour, float coverage) {
    vec4 ink = u_ink.a > 0.0 ? u_ink : vec4(surface_colour, 1.0);
    return paint(colour, ink.rgb, ink.a * coverage);
}

vec4 paint_wireframe(vec4 colour, vec3 surface_colour, float pixels) {
    return paint_line(colour, surface_colour, line_coverage(pixels, 1.0));
}

// Draws the nearest isoline in u and in v. The isolines on a patch's boundary are wider.
vec4 paint_isolines(vec4 colour, vec3 surface_colour, vec2 uv, vec2 pixels_across) {
    vec2 line = round(uv * ISOLINES_PER_PATCH) / ISOLINES_PER_PATCH;
    vec2 pixels = abs(uv - line) * pixels_across;
    vec2 width = mix(vec2(1.1), vec2(1.8), equal(line, round(line)));
    return paint_line(colour, surface_colour, max(line_coverage(pixels.x, width.x), line_coverage(pixels.y, width.y)));
}

// Draws one side of a patch. Kind -1 has no line. Kind 0 is an open edge, which is twice as wide
// because no neighbour paints the other half of the line.
vec4 paint_seam(vec4 colour, float kind, float pixels) {
    float coverage = kind < 0.0 ? 0.0 : line_coverage(pixels, kind == 0.0 ? 7.0 : 3.5);
    return paint(colour, u_seam_colours[int(max(kind, 0.0))], coverage);
}

vec4 paint_seams(vec4 colour, vec4 kinds, vec2 uv, vec2 pixels_across) {
    vec4 pixels = abs(vec4(uv.y, 1.0 - uv.x, 1.0 - uv.y, uv.x)) * pixels_across.yxyx;
    colour = paint_seam(paint_seam(colour, kinds.x, pixels.x), kinds.y, pixels.y);
    return paint_seam(paint_seam(colour, kinds.z, pixels.z), kinds.w, pixels.w);
}
