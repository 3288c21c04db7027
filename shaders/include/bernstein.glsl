// Evaluates a Bezier curve of degree n and its first two derivatives, by Horner's rule in 1 - t:
//
//     sum = sum * (1 - t) + C(n, i) t^i P[i]    for i from 0 to n.
//
// Unlike de Casteljau's algorithm, this method needs no array, so one program serves every degree.

// The sum of the terms so far, with its first and second derivatives in t.
struct Sum {
    vec4 value;
    vec4 first;
    vec4 second;
};

#define NO_TERMS Sum(vec4(0.0), vec4(0.0), vec4(0.0))
// A `factor` holds C(n, i) t^i and its first two derivatives. FIRST_FACTOR is the one for i = 0.
#define FIRST_FACTOR vec3(1.0, 0.0, 0.0)

// Returns the factor for term i + 1, given the factor for term i.
vec3 next_factor(vec3 factor, float t, int n, int i) {
    return float(n - i) / float(i + 1) * (t * factor + vec3(0.0, factor.x, 2.0 * factor.y));
}

// Returns `sum` after one more step of Horner's rule, which adds the control point `point`.
Sum add_term(Sum sum, vec3 factor, float t, vec4 point) {
    float s = 1.0 - t;
    return Sum(
        s * sum.value + factor.x * point,
        s * sum.first - sum.value + factor.y * point,
        s * sum.second - 2.0 * sum.first + factor.z * point
    );
}
