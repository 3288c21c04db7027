// Draws a picture on a parallelogram, for the ground's shadow or a legend.

uniform mat4 u_placement;  // from the unit square to clip space

out vec2 picture_uv;

void main() {
    picture_uv = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    gl_Position = u_placement * vec4(picture_uv, 0.0, 1.0);
}
