// The geometry stage that gives each fragment its triangle's normal, for flat shading, and its
// barycentric coordinates, for the wireframe. For Gouraud shading it also lights the corners.
#ifdef SHADING_GOURAUD
centroid out vec3 lit_colour;
#endif

layout(triangles) in;
layout(triangle_strip, max_vertices = 3) out;

in vec2 corner_uv[];
in vec2 corner_digits[];
in vec3 corner_position[];

centroid out vec2 point_uv;
flat out vec2 point_digits;
out vec3 barycentric;
flat out vec3 facet_normal;

void main() {
    vec3 a = corner_position[1] - corner_position[0], b = corner_position[2] - corner_position[0];
    if (dot(a, a) == 0.0 || dot(b, b) == 0.0) return;
    vec3 normal = cross(normalize(a), normalize(b));
    normal /= max(length(normal), 1e-20);
    for (int i = 0; i < 3; i++) {
        gl_Position = gl_in[i].gl_Position;
        gl_ClipDistance[0] = gl_in[i].gl_ClipDistance[0];
        point_uv = corner_uv[i];
        point_digits = corner_digits[i];
        barycentric = vec3(equal(ivec3(i), ivec3(0, 1, 2)));
        facet_normal = normal;
#ifdef SHADING_GOURAUD
        lit_colour = light_vertex(corner_digits[i], corner_uv[i], corner_position[i], normal);
#endif
        EmitVertex();
    }
}
