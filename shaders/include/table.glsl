// A table is a long array of vec4, stored in a float texture in rows of 8192 texels.
// graphics/gl/table.py writes it.

vec4 entry(sampler2D table, int index) {
    vec2 texel = vec2(ivec2(index & 8191, index >> 13));
    // In Mesa's software driver, textureLod is a third faster than texelFetch.
    return textureLod(table, (texel + 0.5) * (1.0 / vec2(textureSize(table, 0))), 0.0);
}

// Returns the index that a table stores as a column and a row. One float has too few digits for it.
int index_of(vec2 texel) {
    return int(texel.x) + (int(texel.y) << 13);
}
