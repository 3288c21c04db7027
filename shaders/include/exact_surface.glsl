// Evaluates the exact surface at a fragment: its point, partial derivatives, normal and curvatures.
//
// The first pass gives only the (u, v) that was interpolated across a triangle. This file finds the
// Bezier patch that holds that (u, v), evaluates the patch from its control points, and can correct
// (u, v) by Newton's method toward the point where the pixel's ray meets the surface. Shading
// therefore depends on the surface and not on the triangles that approximate it.
#include "bernstein.glsl"
#include "patch_table.glsl"
#include "screen.glsl"

uniform sampler2D u_nets;  // the control points of every patch

// How far inside a patch's boundary (u, v) is kept. On a collapsed side (a pole) the cross product
// of the derivatives is zero, but at this distance it points along the limit of the normal.
const float BOUNDARY_MARGIN = 2e-4;
// How far (u, v) is kept from a pole. Curvature near a pole is a ratio of two small numbers, so
// the curvature shadings need a wider margin.
#if defined(SHADING_GAUSSIAN) || defined(SHADING_MEAN)
const float POLE_MARGIN = 1e-2;
#else
const float POLE_MARGIN = BOUNDARY_MARGIN;
#endif

// A point of a patch, and the position of that patch on its face.
struct PatchPoint {
    int number;  // the patch's index in the patch table
    vec2 uv;     // the parameters on the patch, from 0 to 1
    vec4 span;   // u0, v0, u1, v1 of the patch on its face
};

// A surface point with its first and second partial derivatives, in view space.
struct Jet {
    vec3 p;
    vec3 du;
    vec3 dv;
    vec3 duu;
    vec3 duv;
    vec3 dvv;
};

// Finds the patch that holds the face's parameters `uv`, by bisection in u and v at once. `first`
// is the face's first patch. An untrimmed patch counts as a face of one patch.
PatchPoint locate(int first, vec2 uv) {
#if FACES
    vec2 counts = patch_entry(first, LABEL).zw;
    vec2 low = vec2(0.0), high = counts - 1.0;
    PatchPoint patch_point;
    bool moved;
    do {
        vec2 middle = floor(0.5 * (low + high));
        patch_point.number = first + int(middle.x * counts.y + middle.y);
        patch_point.span = patch_entry(patch_point.number, SPAN);
        vec2 before = vec2(lessThan(uv, patch_point.span.xy)) * vec2(lessThan(low, middle));
        vec2 after = vec2(greaterThan(uv, patch_point.span.zw)) * vec2(lessThan(middle, high));
        high = mix(high, middle - 1.0, before);
        low = mix(low, middle + 1.0, after);
        moved = dot(before + after, vec2(1.0)) > 0.0;
    } while (moved);
    patch_point.uv = (uv - patch_point.span.xy) / max(patch_point.span.zw - patch_point.span.xy, 1e-20);
    return patch_point;
#else
    return PatchPoint(first, uv, vec4(0.0, 0.0, 1.0, 1.0));
#endif
}

// A point of a patch and its partial derivatives, in homogeneous coordinates.
struct Partials {
    vec4 p;
    vec4 du;
    vec4 dv;
    vec4 duu;
    vec4 duv;
    vec4 dvv;
};

#if BICUBIC
// Returns the four cubic Bernstein polynomials, [t^3 t^2 t 1] M, in the first column, and their
// first and second derivatives in the other two columns.
mat3x4 cubic_basis(float t) {
    float s = 1.0 - t;
    return mat3x4(
        vec4(s * s * s, 3.0 * s * s * t, 3.0 * s * t * t, t * t * t),
        3.0 * vec4(-s * s, s * (s - 2.0 * t), t * (2.0 * s - t), t * t),
        6.0 * vec4(s, t - 2.0 * s, s - 2.0 * t, t)
    );
}

// Returns u' M P M' v for one of x, y and z, whose 16 control values start at table entry `first`.
// Element [j][i] of the result is differentiated i times in u and j times in v.
mat3 evaluate_coordinate(int first, mat3x4 u, mat3x4 v) {
    mat4 points = mat4(
        entry(u_nets, first), entry(u_nets, first + 1), entry(u_nets, first + 2), entry(u_nets, first + 3)
    );
    return transpose(u) * points * v;
}

// A polynomial bicubic has no weights, so its control net is stored as three 4 x 4 matrices. That
// takes 12 texture reads instead of 16.
Partials evaluate_partials(PatchPoint patch_point) {
    mat3x4 u = cubic_basis(patch_point.uv.x), v = cubic_basis(patch_point.uv.y);
    int net = 12 * patch_point.number;
    mat3 x = evaluate_coordinate(net, u, v);
    mat3 y = evaluate_coordinate(net + 4, u, v);
    mat3 z = evaluate_coordinate(net + 8, u, v);
    return Partials(
        vec4(x[0][0], y[0][0], z[0][0], 1.0),
        vec4(x[0][1], y[0][1], z[0][1], 0.0),
        vec4(x[1][0], y[1][0], z[1][0], 0.0),
        vec4(x[0][2], y[0][2], z[0][2], 0.0),
        vec4(x[1][1], y[1][1], z[1][1], 0.0),
        vec4(x[2][0], y[2][0], z[2][0], 0.0)
    );
}
#else
// Evaluates a patch of any degree, rational or not.
Partials evaluate_partials(PatchPoint patch_point) {
    vec4 header = patch_entry(patch_point.number, NET);
    int next = index_of(header.xy);
    ivec2 degree = ivec2(header.zw);
    float u = patch_point.uv.x, v = patch_point.uv.y;
    // Each row of the control net is a curve in v. The points of those curves, and their first and
    // second derivatives in v, are the control points of three curves in u.
    Sum points = NO_TERMS, first_in_v = NO_TERMS, second_in_v = NO_TERMS;
    vec3 along_u = FIRST_FACTOR;
    // These are `do` loops because Mesa's software driver runs the body of a `for` one extra time.
    int i = 0;
    do {
        Sum row = NO_TERMS;
        vec3 along_v = FIRST_FACTOR;
        int j = 0;
        do {
            row = add_term(row, along_v, v, entry(u_nets, next));
            next++;
            along_v = next_factor(along_v, v, degree.y, j);
            j++;
        } while (j <= degree.y);
        points = add_term(points, along_u, u, row.value);
        first_in_v = add_term(first_in_v, along_u, u, row.first);
        second_in_v = add_term(second_in_v, along_u, u, row.second);
        along_u = next_factor(along_u, u, degree.x, i);
        i++;
    } while (i <= degree.x);
    return Partials(points.value, points.first, first_in_v.value, points.second, first_in_v.first, second_in_v.value);
}
#endif

// Returns the Cartesian point and derivatives of a patch, in view space.
Jet evaluate(PatchPoint patch_point, mat3x4 view_from_body) {
    Partials raw = evaluate_partials(patch_point);
    vec4 p = raw.p, du = raw.du, dv = raw.dv, duu = raw.duu, duv = raw.duv, dvv = raw.dvv;
#if RATIONAL
    // The quotient rule: each xyz becomes that derivative of xyz / w.
    float scale = 1.0 / p.w;
    p.xyz *= scale;
    du.xyz = (du.xyz - du.w * p.xyz) * scale;
    dv.xyz = (dv.xyz - dv.w * p.xyz) * scale;
    duu.xyz = (duu.xyz - duu.w * p.xyz - 2.0 * du.w * du.xyz) * scale;
    duv.xyz = (duv.xyz - duv.w * p.xyz - du.w * dv.xyz - dv.w * du.xyz) * scale;
    dvv.xyz = (dvv.xyz - dvv.w * p.xyz - 2.0 * dv.w * dv.xyz) * scale;
#endif
    mat3 to_view = mat3(view_from_body);
    vec3 point = vec4(p.xyz + patch_entry(patch_point.number, ORIGIN).xyz, 1.0) * view_from_body;
    return Jet(point, du.xyz * to_view, dv.xyz * to_view, duu.xyz * to_view, duv.xyz * to_view, dvv.xyz * to_view);
}

vec3 unit_normal(Jet jet) {
    vec3 normal = cross(jet.du, jet.dv);
    float largest = max(abs(normal.x), max(abs(normal.y), abs(normal.z)));
    // Exactly on a fold the normal is undefined, so that pixel gets one that faces the camera.
    return largest > 1e-36 ? normalize(normal / largest) : vec3(0.0, 0.0, 1.0);
}

// Returns 1 if the side that `normal` points out of is seen, and -1 if the other side is. The winding
// of the triangle decides, because the sign of the exact normal would flicker at the silhouette. The
// winding is overruled only if the normal clearly faces away.
float seen_side(vec3 normal, bool back, vec3 eye) {
    float side = back ? -1.0 : 1.0;
    return side * dot(normal, eye) < -0.5 ? -side : side;
}

// Returns the change in (u, v) per pixel to the right (first column) and upward (second column).
// Where the surface is seen edge-on, the values are very large but finite.
mat2 uv_per_pixel(Jet jet) {
    vec2 du = pixel_step(jet.p, jet.du), dv = pixel_step(jet.p, jet.dv);
    float area = du.x * dv.y - du.y * dv.x;
    return mat2(dv.y, -du.y, -dv.x, du.x) / (abs(area) < 1e-15 ? 1e-15 : area);
}

// Takes one Newton step from `patch_point` toward the point where a pixel's ray meets the face.
PatchPoint step_toward_ray(int first, PatchPoint patch_point, mat3x4 view_from_body, vec2 pixel) {
    Jet jet = evaluate(patch_point, view_from_body);
    // Near the silhouette the ray may miss the surface, so the step is faded out there.
    float damping = smoothstep(0.02, 0.2, abs(dot(unit_normal(jet), toward_eye(pixel))));
    vec2 start = patch_point.span.xy, size = patch_point.span.zw - start;
    vec2 move = size * (uv_per_pixel(jet) * (pixel - pixel_of(jet.p)));
    // A pixel of a coarse triangle may lie slightly outside the face, so (u, v) may leave the face's
    // range by 0.06. It must not pass a pole, which a bit in the patch's record marks.
    ivec4 sides = ivec4(int(patch_entry(patch_point.number, LABEL).y)) & ivec4(8, 1, 2, 4);
    vec4 at_poles = patch_point.span + POLE_MARGIN * vec4(size, -size);
    vec4 limits = mix(vec4(-0.06, -0.06, 1.06, 1.06), at_poles, greaterThan(sides, ivec4(0)));
    return locate(first, clamp(start + size * patch_point.uv + damping * clamp(move, -0.2, 0.2), limits.xy, limits.zw));
}

// Returns the Gaussian and the mean curvature, from the first and second fundamental forms. The
// mean curvature is positive where the surface curves away from `normal`.
vec2 curvatures(Jet jet, vec3 normal) {
    float e = dot(jet.du, jet.du), f = dot(jet.du, jet.dv), g = dot(jet.dv, jet.dv);
    float l = dot(jet.duu, normal), m = dot(jet.duv, normal), n = dot(jet.dvv, normal);
    return vec2(l * n - m * m, f * m - 0.5 * (e * n + g * l)) / max(e * g - f * f, 1e-36);
}

// Returns the derivative of the unit normal in the direction `along` in (u, v).
vec3 normal_change(Jet jet, vec2 along) {
    vec3 du_change = along.x * jet.duu + along.y * jet.duv;
    vec3 dv_change = along.x * jet.duv + along.y * jet.dvv;
    vec3 change = cross(du_change, jet.dv) + cross(jet.du, dv_change), normal = unit_normal(jet);
    return (change - dot(change, normal) * normal) / max(dot(cross(jet.du, jet.dv), normal), 1e-36);
}

// Returns 1 on a bilinear patch of the size of a wall, and 0 on any other patch. The areas are in
// square model radii, and lie between those of a mesh's facets and those of a box's sides.
float wall_weight(PatchPoint patch_point, Jet jet) {
#if BICUBIC
    return 0.0;
#else
    bool is_bilinear = patch_entry(patch_point.number, NET).zw == vec2(1.0);
    return is_bilinear ? smoothstep(0.02, 0.06, length(cross(jet.du, jet.dv))) : 0.0;
#endif
}
