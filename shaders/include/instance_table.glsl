// The instance table has one record of 9 entries for each instance that this frame draws.
#include "table.glsl"

// The offsets of the fields within a record.
const int VIEW_FROM_MESH = 0;   // the three rows of an affine matrix
const int VIEW_FROM_BODY = 3;   // the three rows of an affine matrix
const int INSTANCE_COLOUR = 6;  // rgb: the sRGB colour; a: 1 if the instance is selected
const int FIRST_PATCH = 7;      // x: the index of the body's first patch in the patch table
const int INSTANCE_FINISH = 8;  // xyz: see opacity.glsl; w: the material, as in materials.glsl

uniform sampler2D u_instances;

vec4 instance_entry(int instance, int index) {
    return entry(u_instances, 9 * instance + index);
}

float material_of(int instance) {
    return instance_entry(instance, INSTANCE_FINISH).w;
}

// Returns -1 for a transform that mirrors, and so reverses cross products, and 1 for any other.
float handedness(mat3x4 matrix) {
    return sign(dot(cross(matrix[0].xyz, matrix[1].xyz), matrix[2].xyz));
}

// Returns the matrix in the field at offset `first`. Apply it as vec4(point, 1.0) * matrix.
mat3x4 instance_matrix(int instance, int first) {
    return mat3x4(
        instance_entry(instance, first), instance_entry(instance, first + 1), instance_entry(instance, first + 2)
    );
}
