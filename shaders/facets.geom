// The geometry stage for flat shading and the wireframe.
#include "facet_stage.glsl"
