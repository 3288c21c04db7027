// Colours OpenGL's own lines and points, and applies the clipping plane.

in vec4 ink;
in float clearance;  // the signed distance from the clipping plane

layout(location = 0) out vec4 colour;

void main() {
    if (clearance < 0.0) discard;
    colour = ink;
}
