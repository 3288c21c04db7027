"""Lists a model's points as they are drawn, for the tests of every CAD format."""


def list_points(model):
    """Return the position in the model and the colour of each visible point, in sorted order."""
    found = []
    for instance in model.instances:
        for item, color in zip(instance.body.items, instance.body.colors, strict=True):
            positions = item.transformed(instance.transform).positions.round(6).tolist()
            found += [(tuple(position), color or instance.color) for position in positions]
    return sorted(found, key=lambda pair: pair[0])


def list_positions(model):
    return [position for position, _ in list_points(model)]
