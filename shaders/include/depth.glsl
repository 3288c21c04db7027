// Converts a distance along the view direction to the value that the depth buffer stores.

uniform vec2 u_depth_range;  // the distances of the near and far planes

float stored_depth(float depth, bool perspective) {
    float near = u_depth_range.x, far = u_depth_range.y;
#if LOG_DEPTH
    return log(depth / near) / log(far / near);
#else
    return (depth - near) / (far - near) * (perspective ? far / depth : 1.0);
#endif
}
