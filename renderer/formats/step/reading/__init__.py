"""Reading STEP: the parser, the product structure, styles and geometry."""
