"""Builds small STEP files entity by entity, for constructs that no exporter here writes."""

import itertools

_HEADER = (
    "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n"
    "FILE_NAME('','',(''),(''),'','','');\nFILE_SCHEMA(('AUTOMOTIVE_DESIGN'));\nENDSEC;\nDATA;\n"
)
_CORNERS = list(itertools.product((0, 1), repeat=3))
# Each side of the unit cube: its outward normal, and its corners anticlockwise.
_SIDES = {
    (-1, 0, 0): (0, 1, 3, 2),
    (1, 0, 0): (4, 6, 7, 5),
    (0, -1, 0): (0, 4, 5, 1),
    (0, 1, 0): (2, 3, 7, 6),
    (0, 0, -1): (0, 2, 6, 4),
    (0, 0, 1): (1, 5, 7, 3),
}


def wrap(entities):
    """Return a file with this text as its data section, which begins on line 8."""
    return f"{_HEADER}{entities}\nENDSEC;\nEND-ISO-10303-21;\n"


def listed(values):
    return f"({','.join(map(str, values))})"


class Handmade:
    """Each method adds entities, and returns the reference to the main one, such as "#12"."""

    def __init__(self):
        self.lines = []
        self.faces = []  # of the last shell
        self.shapes = {}  # the representation of each product
        application = self.add("APPLICATION_CONTEXT('')")
        self._product_context = self.add(f"PRODUCT_CONTEXT('',{application},'')")
        self._definition_context = self.add(f"PRODUCT_DEFINITION_CONTEXT('',{application},'')")
        self.millimetre = self.add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))")
        self.millimetres = self.context(self.millimetre)
        self.origin = self.placement()

    def __str__(self):
        return wrap("\n".join(self.lines))

    def add(self, entity):
        self.lines.append(f"#{len(self.lines) + 1}={entity};")
        return f"#{len(self.lines)}"

    def context(self, unit):
        units = f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({unit}))"
        return self.add(
            f"(GEOMETRIC_REPRESENTATION_CONTEXT(3){units}REPRESENTATION_CONTEXT('',''))"
        )

    def converted_unit(self, factor, unit):
        measure = self.add(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({float(factor)}),{unit})")
        return self.add(f"(CONVERSION_BASED_UNIT('',{measure})LENGTH_UNIT()NAMED_UNIT(*))")

    def point(self, point):
        return self.add(f"CARTESIAN_POINT('',{listed(map(float, point))})")

    def direction(self, vector):
        return self.add(f"DIRECTION('',{listed(map(float, vector))})") if vector else "$"

    def placement(self, origin=(0, 0, 0), z=None, x=None):
        axes = f"{self.direction(z)},{self.direction(x)}"
        return self.add(f"AXIS2_PLACEMENT_3D('',{self.point(origin)},{axes})")

    def shell(self, size=1, corner=(0, 0, 0), sides=6):
        """The first `sides` faces of a cube."""
        corners = [[a + size * b for a, b in zip(corner, c, strict=True)] for c in _CORNERS]
        points = [self.point(each) for each in corners]
        vertices = [self.add(f"VERTEX_POINT('',{point})") for point in points]
        self.edges, self.faces = {}, []
        for normal, loop in list(_SIDES.items())[:sides]:
            coedges = []
            for start, end in zip(loop, loop[1:] + loop[:1], strict=True):
                a, b = sorted((start, end))
                if (a, b) not in self.edges:
                    along = [q - p for p, q in zip(_CORNERS[a], _CORNERS[b], strict=True)]
                    vector = self.add(f"VECTOR('',{self.direction(along)},1.)")
                    line = self.add(f"LINE('',{points[a]},{vector})")
                    ends = f"{vertices[a]},{vertices[b]}"
                    self.edges[a, b] = self.add(f"EDGE_CURVE('',{ends},{line},.T.)")
                sense = ".T." if start == a else ".F."
                coedges.append(self.add(f"ORIENTED_EDGE('',*,*,{self.edges[a, b]},{sense})"))
            edge_loop = self.add(f"EDGE_LOOP('',{listed(coedges)})")
            bound = self.add(f"FACE_OUTER_BOUND('',{edge_loop},.T.)")
            plane = self.add(f"PLANE('',{self.placement(corners[loop[0]], normal)})")
            self.faces.append(self.add(f"ADVANCED_FACE('',({bound}),{plane},.T.)"))
        return self.add(f"{'CLOSED' if sides == 6 else 'OPEN'}_SHELL('',{listed(self.faces)})")

    def cube(self, size=1, corner=(0, 0, 0), name=""):
        return self.add(f"MANIFOLD_SOLID_BREP('{name}',{self.shell(size, corner)})")

    def representation(self, *items, context=None):
        items = listed([self.origin, *items])
        return self.add(f"SHAPE_REPRESENTATION('',{items},{context or self.millimetres})")

    def product(self, name, *items, context=None):
        product = self.add(f"PRODUCT('{name}','{name}','',({self._product_context}))")
        version = self.add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
        definition = self.add(f"PRODUCT_DEFINITION('','',{version},{self._definition_context})")
        self.shapes[definition] = self.representation(*items, context=context)
        shape = self.add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
        self.add(f"SHAPE_DEFINITION_REPRESENTATION({shape},{self.shapes[definition]})")
        return definition

    def occurrence(self, assembly, part, name=""):
        return self.add(f"NEXT_ASSEMBLY_USAGE_OCCURRENCE('','{name}','',{assembly},{part},$)")

    def place(self, assembly, part, target=None, name="", *, reverse=False):
        """Put a part in an assembly, and return the relationship that positions it."""
        shape = self.add(f"PRODUCT_DEFINITION_SHAPE('','',{self.occurrence(assembly, part, name)})")
        ends = [(self.shapes[part], self.origin), (self.shapes[assembly], target or self.origin)]
        shapes, placements = map(",".join, zip(*ends[:: -1 if reverse else 1], strict=True))
        move = self.add(f"ITEM_DEFINED_TRANSFORMATION('','',{placements})")
        relationship = self.add(
            f"(REPRESENTATION_RELATIONSHIP('','',{shapes})"
            f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({move})"
            "SHAPE_REPRESENTATION_RELATIONSHIP())"
        )
        self.add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({relationship},{shape})")
        return relationship

    def mapped(self, representation, target, origin=None):
        source = self.add(f"REPRESENTATION_MAP({origin or self.origin},{representation})")
        return self.add(f"MAPPED_ITEM('',{source},{target})")

    def point_set(self, *points, name=""):
        return self.add(f"GEOMETRIC_SET('{name}',{listed(map(self.point, points))})")

    def paint_line(self, item, color, kind="POINT_STYLE"):
        """Give an item a POINT_STYLE or a CURVE_STYLE."""
        rgb = self.add(f"COLOUR_RGB('',{','.join(str(float(x)) for x in color)})")
        style = self.add(f"{kind}('',$,POSITIVE_LENGTH_MEASURE(1.),{rgb})")
        assignment = self.add(f"PRESENTATION_STYLE_ASSIGNMENT(({style}))")
        return self.add(f"STYLED_ITEM('',({assignment}),{item})")

    def paint(self, item, color, contexts=()):
        rgb = self.add(f"COLOUR_RGB('',{','.join(str(float(x)) for x in color)})")
        fill = self.add(f"FILL_AREA_STYLE_COLOUR('',{rgb})")
        for entity in (
            "FILL_AREA_STYLE('',({}))",
            "SURFACE_STYLE_FILL_AREA({})",
            "SURFACE_SIDE_STYLE('',({}))",
            "SURFACE_STYLE_USAGE(.BOTH.,{})",
            "PRESENTATION_STYLE_ASSIGNMENT(({}))",
        ):
            fill = self.add(entity.format(fill))
        if not contexts:
            return self.add(f"STYLED_ITEM('',({fill}),{item})")
        kind = "CONTEXT_DEPENDENT_OVER_RIDING_STYLED_ITEM"
        return self.add(f"{kind}('',({fill}),{item},$,{listed(contexts)})")
