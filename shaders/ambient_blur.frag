// The third step of ambient occlusion: averages the cells of the same surface over one period of the
// search pattern. The outer cells of the 5 x 5 square count half, which centres the 4 x 4 period.
#include "ambient_grid.glsl"

uniform sampler2D u_points;  // xyz: the point; w: its occlusion
uniform sampler2D u_normals;

layout(location = 0) out vec4 result;

void main() {
    ivec2 cell = ivec2(gl_FragCoord.xy);
    vec3 point = cell_at(u_points, cell).xyz, normal = cell_at(u_normals, cell).xyz;
    vec2 sum = vec2(0.0, 1e-6);
    for (int y = -2; y <= 2; y++) {
        for (int x = -2; x <= 2; x++) {
            vec4 other = cell_at(u_points, cell + ivec2(x, y));
            float weight = (abs(x) == 2 ? 0.5 : 1.0) * (abs(y) == 2 ? 0.5 : 1.0);
            sum += weight * likeness(other.xyz, point, normal) * vec2(other.w, 1.0);
        }
    }
    result = point.z < 0.0 ? vec4(point, sum.x / sum.y) : vec4(0.0);
}
