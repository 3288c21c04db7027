// Copies the picture of a decal. See decal.vert.

uniform sampler2D u_picture;

in vec2 picture_uv;

layout(location = 0) out vec4 colour;

void main() {
    colour = texture(u_picture, picture_uv);
}
