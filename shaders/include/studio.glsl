// Lights a surface as glazed ceramic or, if MACHINED is set, as a machined part. The model is a
// diffuse term plus a Fresnel-weighted reflection of studio lamps that move with the camera.
// Vectors are in view space and light is linear. The lamps' values are empirical, chosen for looks.

// The directions toward the key light, the fill light and the two softboxes.
#if MOVED_LIGHT
uniform vec3 u_key_light;
#define KEY u_key_light
#define HIGH_KEY u_key_light
#define WINDOW u_key_light
#else
#define KEY normalize(vec3(-0.6, 0.55, 0.58))
#define HIGH_KEY normalize(vec3(-0.35, 0.62, 0.7))
#define WINDOW normalize(vec3(-0.72, 0.16, 0.62))
#endif
#define FILL normalize(vec3(0.9, -0.05, 0.35))
#define STRIP normalize(vec3(0.95, 0.15, -0.25))

// Returns the brightness, from 0 to 1, of a rounded rectangular lamp in the direction `ray`.
float softbox(vec3 ray, vec3 centre, vec2 size, float softness) {
    vec3 across = normalize(cross(vec3(0.0, 1.0, 0.0), centre));
    vec2 at = vec2(dot(ray, across), dot(ray, cross(centre, across))) / size;
    at *= at;
    float inside = clamp((1.0 - dot(at, at)) / softness, 0.0, 1.0);
    return dot(ray, centre) > 0.0 ? inside * inside : 0.0;
}

#if MACHINED
// The key light is higher and falls off evenly, so that a block's top, front and side all differ.
vec3 diffuse(vec3 normal, float facing) {
    float key = max(dot(normal, HIGH_KEY) * 0.9 + 0.1, 0.0);
    return mix(vec3(0.16, 0.155, 0.15), vec3(0.17, 0.18, 0.2), 0.5 + 0.5 * normal.y)
        + vec3(0.93, 0.91, 0.87) * (key * (0.4 + 0.6 * key))
        + vec3(0.12, 0.13, 0.15) * max(dot(normal, FILL), 0.0);
}

// The softboxes' relative brightness. A planar face reflects a lamp over its whole area at once,
// and would be white at full brightness.
const float SOFTBOX_BRIGHTNESS = 0.3;
#else
vec3 diffuse(vec3 normal, float facing) {
    float key = max(dot(normal, KEY) * 0.85 + 0.15, 0.0);
    vec3 light = mix(vec3(0.15, 0.135, 0.12), vec3(0.15, 0.17, 0.21), 0.5 + 0.5 * normal.y)
        + vec3(1.15, 1.1, 1.02) * (key * key)
        + vec3(0.15, 0.17, 0.2) * max(dot(normal, FILL), 0.0);
    // At a grazing angle the path through the glaze is longer, so the colour is deeper.
    return light * (0.55 + 0.45 * facing);
}

const float SOFTBOX_BRIGHTNESS = 1.0;
#endif

// Returns the light that leaves the surface toward `eye`. `normal` and `eye` are unit vectors.
// `wall` is 1 on a large plane, and 0 on a curved surface or a small facet.
vec3 apply_lighting(vec3 colour, float wall, vec3 normal, vec3 eye) {
    float facing = clamp(dot(normal, eye), 0.0, 1.0);
    vec3 body = colour * diffuse(normal, facing);

    vec3 ray = 2.0 * facing * normal - eye;
    float glow = max(dot(ray, KEY), 0.0);
    glow *= glow;
    glow *= glow;
    float sky = clamp(0.4 + 1.2 * ray.y, 0.0, 1.0);
    float room = 0.1 + 0.55 * sky + 2.0 * glow * glow
        + SOFTBOX_BRIGHTNESS * (3.0 + 22.0 * sky * sky) * softbox(ray, WINDOW, vec2(0.2, 0.56), 0.8)
        + SOFTBOX_BRIGHTNESS * (1.2 + 3.0 * sky) * softbox(ray, STRIP, vec2(0.2, 0.7), 1.0);
    float grazing = 1.0 - facing, squared = grazing * grazing;
    float fresnel = 0.04 + 0.55 * squared * squared * grazing;
    // On a curved surface the grazing reflection is a thin rim, but it would turn a whole wall grey.
    // So a wall that is seen nearly edge-on tints the reflection with its own hue. Walls that are
    // turned as far toward the camera as a box's are in the default view keep the neutral reflection,
    // on which released snapshots depend.
    float edge_on = (1.0 - smoothstep(0.2, 0.36, normal.z)) * (1.0 - smoothstep(0.28, 0.4, facing));
    vec3 hue = (colour + 0.01) / (max(colour.r, max(colour.g, colour.b)) + 0.01);
    vec3 tint = mix(vec3(0.9, 0.98, 1.05), hue, wall * edge_on);
    return mix(body, room * tint, fresnel);
}

vec3 to_linear(vec3 srgb) {
    return mix(pow((srgb + 0.055) / 1.055, vec3(2.4)), srgb / 12.92, lessThan(srgb, vec3(0.04045)));
}

vec3 to_srgb(vec3 light) {
    // Highlights roll off toward white instead of clipping.
    vec3 excess = max(light - 0.8, 0.0);
    light = min(light, 0.8) + 0.2 * excess / (excess + 0.2);
    // This fit is within 1/3 of an 8-bit level of the sRGB curve. It avoids pow(), which is slow in
    // a software driver.
    vec3 root = sqrt(light), fourth_root = sqrt(root);
    vec3 curve = 0.81659 * root + 0.31277 * fourth_root - 0.04967 * light - 0.08008;
    return mix(curve, 12.92 * light, step(light, vec3(0.0031308)));
}
