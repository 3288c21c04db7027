// Transforms the vertices of a mesh that was made on the CPU.
#include "emit.glsl"

uniform int u_first_instance;

in vec3 position;
in vec2 uv;
in float number;  // the patch's index within its body; a trimmed face gives its first patch

void main() {
    emit_point(u_first_instance + gl_InstanceID, position, int(number), uv);
}
