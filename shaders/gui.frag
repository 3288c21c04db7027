// Colours Dear ImGui's triangles, with premultiplied alpha.

uniform sampler2D u_picture;

in vec2 picture_uv;
in vec4 ink;

layout(location = 0) out vec4 colour;

void main() {
    colour = ink * texture(u_picture, picture_uv);
    colour.rgb *= colour.a;
}
