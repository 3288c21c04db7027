// Lights a surface in one of the named materials, or else with the default lighting of studio.glsl.
//
// A material is a diffuse term and a Fresnel-weighted reflection of a photographer's studio, which
// its roughness blurs. The studio moves with the camera. Its values are empirical, chosen for looks.
#include "studio.glsl"

// How a point of a surface responds to light, apart from its colour.
struct Finish {
    float material;   // an index in MATERIALS of support/settings.py, or negative for the default
    float occlusion;  // the fraction of the sky that nearby surfaces hide
    float curvature;  // the root of the sum of the squared principal curvatures, per model radius
    float bend;       // the change of the normal across one pixel, in radians
    float wall;       // as in apply_lighting
};

// `curvatures` are Gaussian and mean. `normal_steps` is the normal's change per pixel in x and y.
Finish make_finish(float material, float occlusion, vec2 curvatures, mat2x3 normal_steps) {
    float curvature = sqrt(max(4.0 * curvatures.y * curvatures.y - 2.0 * curvatures.x, 0.0));
    return Finish(material, occlusion, curvature, length(normal_steps[0]) + length(normal_steps[1]), 0.0);
}

// Returns the light that reaches a diffuse surface.
vec3 irradiance(vec3 normal, float facing) {
    float key = max(dot(normal, KEY) * 0.88 + 0.12, 0.0);
    return mix(vec3(0.2, 0.185, 0.17), vec3(0.3, 0.33, 0.38), 0.5 + 0.5 * normal.y)
        + vec3(1.12, 1.08, 1.0) * (key * (0.55 + 0.45 * key))
        + vec3(0.2, 0.23, 0.28) * max(dot(normal, FILL), 0.0)
        + 0.16 * facing * facing;
}

// Returns the brightness of a rectangular lamp in the direction `ray`. Blurring spreads its light.
float panel(vec3 ray, vec3 centre, vec2 size, float blur) {
    vec3 across = normalize(cross(vec3(0.0, 1.0, 0.0), centre));
    vec2 at = abs(vec2(dot(ray, across), dot(ray, cross(centre, across))));
    vec2 wide = max(size, 0.6 * blur), inside = 1.0 - smoothstep(wide - blur, wide + blur, at);
    return smoothstep(0.0, 0.3, dot(ray, centre)) * inside.x * inside.y * (size.x * size.y) / (wide.x * wide.y);
}

// Returns the light from the walls and the floor in the direction `ray`.
vec3 room_light(vec3 ray, float blur) {
    float height = dot(ray, vec3(0.0, 0.94, 0.34));  // a camera usually looks down a little
    vec3 ground = mix(vec3(0.05, 0.047, 0.047), vec3(0.8, 0.75, 0.68), smoothstep(0.1, 0.9, -height));
    vec3 walls = mix(vec3(0.95, 0.95, 0.97), vec3(0.3, 0.35, 0.44), smoothstep(-0.15, 0.6, height));
    // Two dark flags stand between the lamps. Their edges trace the curvature in a mirror.
    float flags = panel(ray, normalize(vec3(0.42, 0.2, 0.88)), vec2(0.2, 0.8), 0.1 + blur)
        + panel(ray, normalize(vec3(-0.96, 0.2, -0.2)), vec2(0.22, 0.8), 0.1 + blur);
    return mix(ground, walls * (1.0 - 0.8 * flags), smoothstep(-blur, blur, height + 0.08));
}

// Returns the light from the lamps in the direction `ray`. The key light is a tall softbox, which
// reaches down far enough to show in upright walls.
vec3 lamp_light(vec3 ray, float blur) {
    vec3 softbox_centre = normalize(KEY - vec3(0.0, 0.3, 0.0) * (1.0 - KEY.y * KEY.y));
    return vec3(1.0, 0.97, 0.92) * panel(ray, softbox_centre, vec2(0.2, 0.5), blur)
        + vec3(0.25, 0.28, 0.32) * panel(ray, normalize(vec3(0.95, 0.2, -0.1)), vec2(0.1, 0.6), blur)
        + vec3(0.2) * panel(ray, normalize(vec3(0.1, 0.85, -0.5)), vec2(0.6, 0.14), blur);
}

vec3 light_material(vec3 colour, Finish finish, vec3 normal, vec3 eye) {
    // One of these is 1 and the others are 0: ceramic, plastic, matte, metal.
    vec4 kind = vec4(equal(vec4(finish.material), vec4(0.0, 1.0, 2.0, 3.0)));
    // The reflection is also blurred over the pixel, so that small fillets do not sparkle.
    float blur = min(dot(kind, vec4(0.03, 0.3, 1.0, 0.035)) + 1.5 * finish.bend, 1.0);
    float facing = clamp(dot(normal, eye), 0.0, 1.0), grazing = 1.0 - facing;
    float rim = grazing * grazing * grazing * grazing * grazing;
    vec3 ray = 2.0 * facing * normal - eye, room = room_light(ray, blur), lamps = lamp_light(ray, blur);
    vec3 body = colour * irradiance(normal, facing);
    // A plane mirrors a lamp over its whole area at once, and would lose its colour.
    float curved = smoothstep(0.0, 0.3, finish.curvature);
    lamps *= mix(0.25, 1.0, curved);
    float fresnel = dot(kind.xy, vec2(0.04, 0.03)) + rim * curved * dot(kind.xy, vec2(0.4, 0.18));
    vec3 dielectric = mix(body * (1.0 - kind.x * (0.15 + 0.4 * grazing * curved)), 0.6 * room + 15.0 * lamps, fresnel);
    // A metal tints its reflection, except at the rim. Some diffuse light keeps its planes apart.
    vec3 tint = mix(colour, vec3(1.0), 0.04 + 0.6 * rim * curved);
    vec3 metal = mix(tint * (room + 3.5 * lamps), body, mix(0.65, 0.08, curved));
    return mix(dielectric, metal, kind.w);
}

// Returns the fraction of the light that remains under occlusion. Light bounces more often between
// pale surfaces, so they darken less, and a cavity keeps its hue.
vec3 unoccluded(vec3 colour, float occlusion) {
    float open = 1.0 - occlusion;
    open *= open;
    open *= open;
    return 1.0 - 0.94 * (1.0 - open) * (1.0 - 0.25 * colour * open);
}

// Returns the light that leaves the surface toward `eye`. `normal` and `eye` are unit vectors.
vec3 light_surface(vec3 colour, Finish finish, vec3 normal, vec3 eye) {
#if MATERIALS
    vec3 light = finish.material < 0.0 ? apply_lighting(colour, finish.wall, normal, eye) : light_material(colour, finish, normal, eye);
#else
    vec3 light = apply_lighting(colour, finish.wall, normal, eye);
#endif
    return light * unoccluded(colour, finish.occlusion);
}
