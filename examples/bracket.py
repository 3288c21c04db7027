"""A pulley in its bracket, built with CadQuery: a picture and a STEP file, with no display."""

import cadquery as cq

import renderer

# Dimensions are in millimetres.
AXLE_HEIGHT = 46
GAP = 26  # between the two cheeks
WALL = 7  # the thickness of a cheek
FEET = [(x, y) for x in (-38, 38) for y in (-22, 22)]

base = cq.Workplane().rect(100, 68).extrude(8).edges("|Z").fillet(12)
cheek = (
    cq.Workplane("XZ", origin=(0, -GAP / 2, 0))
    .polyline([(-26, 4), (26, 4), (13, AXLE_HEIGHT + 3.75)])
    .tangentArcPoint((-26, 0))
    .close()
    .extrude(WALL)
    .cut(cq.Workplane("XZ").center(0, 23).slot2D(22, 10).extrude(40, both=True))
)
bracket = base.union(cheek).union(cheek.mirror("XZ"))
bracket = bracket.edges(cq.selectors.BoxSelector((-30, -25, 7), (30, 25, 9))).fillet(2.5)
bracket = bracket.cut(cq.Workplane().pushPoints(FEET).circle(3.3).extrude(8))
bracket = bracket.cut(cq.Workplane("XZ").center(0, AXLE_HEIGHT).circle(5).extrude(40, both=True))

pulley = cq.Workplane("XZ").circle(33).extrude(9, both=True).edges().fillet(1.2)
pulley = pulley.cut(cq.Solid.makeTorus(34, 6, dir=(0, 1, 0)))
pulley = pulley.cut(cq.Workplane("XZ").polarArray(19, 0, 360, 8).circle(4.5).extrude(9, both=True))
pulley = pulley.cut(cq.Workplane("XZ").circle(5).extrude(9, both=True))

axle = cq.Workplane("XZ").circle(5).extrude(GAP / 2 + WALL + 9, both=True).edges().chamfer(1)
crown = cq.Workplane().circle(9.4).extrude(6).edges().chamfer(1.5)
nut = cq.Workplane().polygon(6, 18.5).circle(5).extrude(6).intersect(crown)
screw = cq.Workplane().circle(6).extrude(6).faces(">Z").fillet(1)
screw = screw.cut(cq.Workplane(origin=(0, 0, 2)).polygon(6, 6.5).extrude(4))
screw = screw.union(cq.Workplane().circle(3).extrude(-8))

steel, brass = cq.Color(0.78, 0.8, 0.83), cq.Color(0.9, 0.72, 0.3)
hub = cq.Location((0, 0, AXLE_HEIGHT))
model = cq.Assembly(name="idler")
model.add(bracket, name="bracket", color=cq.Color(0.2, 0.47, 0.8))
model.add(pulley, name="pulley", color=cq.Color(0.95, 0.45, 0.15), loc=hub)
model.add(axle, name="axle", color=steel, loc=hub)
for side in (-1, 1):
    location = cq.Location((0, side * (GAP / 2 + WALL), AXLE_HEIGHT), (1, 0, 0), -90 * side)
    model.add(nut, name=f"nut {side:+}", color=brass, loc=location)
for number, (x, y) in enumerate(FEET, 1):
    model.add(screw, name=f"screw {number}", color=steel, loc=cq.Location((x, y, 8)))

idler = renderer.load(model)
print(f"{len(idler.instances)} parts, {idler.volume / 1000:.1f} cm³")
renderer.save(idler, "bracket.step")
renderer.save_image(renderer.render(idler), "bracket.png")
