// Passes on one vertex that stands for a whole tile of a piece. The control points are in a texture,
// because OpenGL guarantees only 32 vertices per patch primitive.

uniform int u_first_instance;

in float tile_number;

out vec2 numbers;

void main() {
    numbers = vec2(tile_number, float(u_first_instance + gl_InstanceID));
}
