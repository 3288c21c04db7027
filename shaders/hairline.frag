// Colours OpenGL's own lines and points, and applies the clipping plane.
#include "dashes.glsl"

uniform bool u_dashed;

flat in vec2 line_end;
in vec4 ink;
in float clearance;  // the signed distance from the clipping plane

layout(location = 0) out vec4 colour;

void main() {
    if (clearance < 0.0) discard;
    colour = u_dashed ? 0.6 * ink * dash_coverage(gl_FragCoord.xy, gl_FragCoord.xy - line_end, 1.0) : ink;
}
