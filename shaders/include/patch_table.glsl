// The patch table has one record of 4 entries for each Bezier patch of each body.
// graphics/tables.py fills it.
#include "table.glsl"

// The offsets of the fields within a record.
// xy: the position of the control points in `u_nets`; zw: the degrees in u and v.
const int NET = 0;
// xyz: the origin that the control points are relative to; w: -1 to flip the normal, or else 1.
const int ORIGIN = 1;
// x: the patch's id; y: one bit per collapsed side; zw: the face's number of patches in u and v.
const int LABEL = 2;
// u0, v0, u1, v1 of the patch on its trimmed face, whose parameters run from 0 to 1.
const int SPAN = 3;

uniform sampler2D u_patches;

vec4 patch_entry(int number, int index) {
    return entry(u_patches, 4 * number + index);
}
