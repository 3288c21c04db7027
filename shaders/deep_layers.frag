// Sums the translucent layers behind those that were peeled, in a way that ignores their order.
//
// With additive blending, alpha becomes the total optical depth, -log(1 - opacity), and rgb becomes
// the sum of the layers' colours weighted by it. These layers are faint, so each is lit from its
// triangle's normal.
#include "depth.glsl"
#include "materials.glsl"
#include "opacity.glsl"
#include "peeling.glsl"
#include "screen.glsl"
#include "visibility_entry.glsl"

uniform sampler2D u_colours;  // as in surface.frag
uniform ivec2 u_samples_corner;

centroid in vec2 point_uv;
flat in vec2 point_digits;

layout(location = 0) out vec4 weighted;

void main() {
    vec2 pixel = gl_FragCoord.xy / (SUPERSAMPLED == 1 ? 2.0 : 1.0) + vec2(u_samples_corner);
    float depth = view_depth(), side = decode_solid_side(point_digits);
    vec3 position = vec3((u_screen.xy + pixel * u_screen.z) * (u_perspective ? depth : 1.0), -depth);
    vec3 across = dFdx(position), upward = dFdy(position);
    if (is_peeled_or_hidden(layer_depth(side), side)) discard;

    ivec2 words = floatBitsToInt(encode_visibility(point_digits, gl_FrontFacing, point_uv));
    Visible visible = decode_visibility(words, vec2(0.0));
    vec3 colour = instance_entry(visible.instance, INSTANCE_COLOUR).rgb;
#if COLOURED
    vec3 own = entry(u_colours, visible.number).rgb;
    colour = own.r < 0.0 ? colour : own;
#endif
#if !defined(SHADING_NONE)
#if SHOWS_COLOUR == 0
    colour = vec3(0.8);  // a neutral grey, which stands for no value of a pattern or a colour map
#endif
    vec3 normal = cross(across / max(length(across), 1e-18), upward / max(length(upward), 1e-18));
    normal /= max(length(normal), 1e-18);
    Finish finish = Finish(material_of(visible.instance), 0.0, 0.0, 0.0, 1.0);
    colour = to_srgb(light_surface(to_linear(colour), finish, normal, toward_eye(pixel)));
#endif
    weighted = vec4(colour, 1.0) * -log(max(1.0 - opacity_of(visible.instance, visible.number), 1e-3));
}
