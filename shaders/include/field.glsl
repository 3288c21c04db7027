// Evaluates a scalar field for one pixel, from the table that graphics/field_table.py fills.
//
// The table starts with the colour map. A patch's record has two entries: its rectangle u0, u1, v0, v1
// in the field's parameters, and the indices of the field's layout and nets, or -1 if it has no field.
// A layout is the two degrees and the two numbers of pieces, followed by the breakpoints in u and v.
// A control value is (weight * value, weight, 1 if it is undefined), where the range is 0 to 1.
#include "bernstein.glsl"
#include "table.glsl"

uniform sampler2D u_field;
uniform sampler2D u_field_records;  // by instance: where its patches' records start

const int FIELD_COLOURS = 256;

// Returns the piece that holds `t`, the parameter within it, and its width, by bisection.
vec3 find_field_piece(int breakpoints, int count, float t) {
    int low = 0, high = count;
    while (high - low > 1) {
        int middle = (low + high) >> 1;
        bool is_above = t >= entry(u_field, breakpoints + middle).x;
        low = is_above ? middle : low;
        high = is_above ? high : middle;
    }
    float start = entry(u_field, breakpoints + low).x;
    float width = entry(u_field, breakpoints + high).x - start;
    return vec3(float(low), (t - start) / width, width);
}

// Returns the field's colour at `uv + offset` on a patch, or `otherwise` where it has no value. The
// patch is numbered within its body, and the offset is applied to first order.
vec3 field_colour(int instance, int number, vec2 uv, vec2 offset, vec3 otherwise) {
    int record = int(entry(u_field_records, instance).x) + 2 * number;
    vec4 rectangle = entry(u_field, record);
    ivec2 indices = ivec2(entry(u_field, record + 1).xy);
    if (indices.x < 0) return otherwise;
    ivec4 shape = ivec4(entry(u_field, indices.x));
    vec2 point = clamp(mix(rectangle.xz, rectangle.yw, uv), 0.0, 1.0);
    vec3 u = find_field_piece(indices.x + 1, shape.z, point.x);
    vec3 v = find_field_piece(indices.x + 2 + shape.z, shape.w, point.y);
    offset *= (rectangle.yw - rectangle.xz) / vec2(u.z, v.z);

    int index = indices.y + (int(u.x) * shape.w + int(v.x)) * (shape.x + 1) * (shape.y + 1);
    Sum total = NO_TERMS;
    vec3 factor_u = FIRST_FACTOR;
    for (int i = 0; i <= shape.x; i++) {
        Sum row = NO_TERMS;
        vec3 factor_v = FIRST_FACTOR;
        for (int j = 0; j <= shape.y; j++) {
            row = add_term(row, factor_v, v.y, entry(u_field, index++));
            factor_v = next_factor(factor_v, v.y, shape.y, j);
        }
        // The fourth component carries the value's derivative in v.
        total = add_term(total, factor_u, u.y, vec4(row.value.xyz, row.first.x));
        factor_u = next_factor(factor_u, u.y, shape.x, i);
    }
    float value = (total.value.x + dot(offset, vec2(total.first.x, total.value.w))) / total.value.y;
    float position = clamp(value, 0.0, 1.0) * float(FIELD_COLOURS - 1);
    int below = min(int(position), FIELD_COLOURS - 2);
    vec3 colour = mix(entry(u_field, below).rgb, entry(u_field, below + 1).rgb, position - float(below));
    return total.value.z > 0.0 ? otherwise : colour;
}
