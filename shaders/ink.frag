// Paints one colour through a mask of coverage that has the size of the tile.

uniform sampler2D u_picture;
uniform vec3 u_line_colour;

layout(location = 0) out vec4 colour;

void main() {
    colour = vec4(u_line_colour, 1.0) * texelFetch(u_picture, ivec2(gl_FragCoord.xy), 0).r;
}
