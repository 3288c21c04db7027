// Decides how much of a line is visible at one pixel. Each kind of line has its own test, because
// each lies differently on the surfaces.
#include "occlusion.glsl"

// Returns the fraction of this pixel's samples in which no surface is nearer than the depth `stored`.
float visible_fraction(float stored) {
    if (!is_sampled(gl_FragCoord.xy)) return 1.0;
    float visible = 0.0;
    for (int i = 0; i < SAMPLES; i++) visible += step(stored, sample_at(u_depths, gl_FragCoord.xy, i).x);
    return visible / float(SAMPLES);
}

#if EDGES
#include "visibility_entry.glsl"

uniform SAMPLED u_visible;

// xy: the numbers of the faces beside the edge; z: how far another number may be from one of them.
// w: for a solid, the edge's depth bias in pixels, or 0 if both faces are turned away from the eye.
flat in vec4 own_faces;

// The depth bias, in pixels, of an edge that is flush with another face. It allows only for rounding.
const float FLUSH_DEPTH_BIAS = 0.05;

// Returns whether one of the edge's own faces is seen in the four pixels around `point`.
bool sees_own_face(vec2 point) {
    bool found = false;
    // Two opposite samples of each pixel find a face that is half a pixel wide. The second is seldom
    // needed, and a loop is the only kind of branch that a software driver skips.
    int pass = 0;
    do {
        for (int i = 0; i < 4; i++) {
            vec2 pixel = pixel_beside(point, i);
            ivec2 words = floatBitsToInt(sample_at(u_visible, pixel, (pass == 0 ? i : 3 - i) % SAMPLES).xy);
            vec2 apart = abs(own_faces.xy - float(decode_visibility(words, vec2(0.0)).number));
            found = found || (is_sampled(pixel) && words.y > 0 && min(apart.x, apart.y) <= own_faces.z + 0.25);
        }
        pass++;
    } while (!found && pass < min(SAMPLES, 2));
    return found;
}

// Returns whether an edge is exposed. No depth bias can tell an edge from one behind a wall that is
// thinner than a pixel, or just behind a silhouette. There, however, none of the edge's own faces is
// seen. `front` is the least stored depth around the edge.
bool is_exposed(vec2 centre, float depth, float front) {
    return sees_own_face(centre) || front >= biased_depth(depth, FLUSH_DEPTH_BIAS);
}
#endif

// Returns the visible fraction of this pixel, for a line whose nearest point is at `centre` on the
// screen and at `depth`.
float line_visibility(vec2 centre, float depth, float width) {
#if CONTOURS
    // A contour's own surface hides one side of it, and curves away too steeply for a depth bias.
    // The contour is visible if the other side is clear, so a ring around it is probed.
    float nearest = biased_depth(depth, 0.5), visible = 0.0;
    for (int i = 0; i < 8; i++) {
        vec2 pixel = centre + 1.2 * vec2(cos(0.7854 * float(i)), sin(0.7854 * float(i)));
        visible = max(visible, step(nearest, depth_at(clamp(pixel, vec2(0.5), u_tile_size - 0.5), 0)));
    }
    return visible;
#elif SOLID
    // Near a silhouette, depths change too fast to be compared closely. The way in which the edge's
    // faces are turned decides there, and it is enough that one side of the edge is clear.
    float front = 1.0, back = 0.0;
    for (int i = 0; i < 4; i++) {
        float beside = depth_at(pixel_beside(centre, i), i);
        front = min(front, beside);
        back = max(back, beside);
    }
    bool is_clear = own_faces.w > 0.0 && back >= biased_depth(depth, own_faces.w);
    return float(is_exposed(centre, depth, front) && is_clear);
#elif EDGES || SECTION
    // An edge's own faces would hide half of its width. The edge is therefore fully visible wherever
    // a sample next to its centre line has about the same depth as the edge.
    float nearest = biased_depth(depth, EDGE_DEPTH_BIAS), furthest = biased_depth(depth, -2.0 * EDGE_DEPTH_BIAS);
    float visible = visible_fraction(nearest), front = 1.0;
    for (int i = 0; i < 4; i++) {
        float beside = depth_beside(centre, i);
        visible = nearest <= beside && beside <= furthest ? 1.0 : visible;
        front = min(front, beside);
    }
#if EDGES
    visible *= float(is_exposed(centre, depth, front));
#endif
    return visible;
#else
    return visible_fraction(biased_depth(depth, 2.0 + 1.5 * width * u_scale));
#endif
}
