// Blends the sum of the translucent layers, which has premultiplied alpha, over the picture.

uniform sampler2D u_layers;

layout(location = 0) out vec4 result;

void main() {
    result = texelFetch(u_layers, ivec2(gl_FragCoord.xy), 0);
}
