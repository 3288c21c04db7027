// Transforms Dear ImGui's vertices from window coordinates to clip space.

uniform vec2 u_display_size;

in vec2 position, uv;
in vec4 tint;

out vec2 picture_uv;
out vec4 ink;

void main() {
    picture_uv = uv;
    ink = tint;
    gl_Position = vec4(position / u_display_size * vec2(2.0, -2.0) + vec2(-1.0, 1.0), 0.0, 1.0);
}
