// The geometry stage for Gouraud shading.
#include "gouraud.glsl"
#include "facet_stage.glsl"
