"""Mesh files that trimesh, lib3mf and we have written, and files that are written out here."""

import json
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

import renderer
from renderer import Part, RendererWarning, shapes
from renderer.graphics.fallbacks import PLAIN_VARIABLE
from renderer.support.errors import InputError

TOP = {"azimuth": 0, "elevation": 90, "projection": "orthographic", "shading": "none"}
PLY = """ply
format ascii 1.0
element vertex 7
property float x
property float y
property float z
element face 2
property list uchar int vertex_indices
property uchar red
property uchar green
property uchar blue
end_header
2 0 0
2 1 0
1 1 0
1 2 0
0 2 0
0 0 0
0 0 1
6 0 1 2 3 4 5 255 0 0
3 5 6 0 0 0 255
"""
LOOP = "outer loop\nvertex 0 0 0\nvertex 1.5 0 0\nvertex 0 2 0\nendloop"
STL = f"solid Lid A\nfacet normal 0 0 1\n{LOOP}\nendfacet\nendsolid Lid A\n"


@pytest.fixture
def read(tmp_path):
    def load(data, name="model"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return renderer.load(tmp_path / name)

    return load


def moved(x):
    return trimesh.transformations.translation_matrix((x, 0, 0))


def assembly():
    box = renderer.load(trimesh.creation.box((1, 2, 3))).replace(unit="mm")
    return renderer.Model(
        [
            Part(box, name="a <&> ü", color="#ff800080"),
            Part(box, name="b", color="#0000ff", transform=moved(5) @ np.diag([-1, 1, 1, 1])),
        ]
    )


def triangle(size=0):
    """A red, green and blue triangle, with `size` subdivisions."""
    mesh = trimesh.Trimesh([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 1, 2)])
    for _ in range(size):
        mesh = mesh.subdivide()
    x, y, _ = mesh.vertices.T
    mesh.visual.vertex_colors = np.rint(255 * np.stack([1 - x - y, x, y], 1)).astype(np.uint8)
    return mesh


def edit_glb(data, change):
    length = struct.unpack_from("<I", data, 12)[0]
    change(document := json.loads(data[20 : 20 + length]))
    text = json.dumps(document).encode()
    text, rest = text + b" " * (-len(text) % 4), data[20 + length :]
    header = struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text + rest), len(text), b"JSON")
    return header + text + rest


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "ply", "glb"])
def test_trimesh_s_files_are_known_by_their_content(read, kind):
    ball = trimesh.creation.icosphere(1)
    model = read(ball.export(file_type=kind))
    scale = 1000 if kind == "glb" else 1
    assert (model.format, model.unit) == (kind[:3], "mm" if kind == "glb" else None)
    assert model.volume == pytest.approx(ball.volume * scale**3, rel=1e-6)


def test_a_long_binary_stl_needs_no_extension_even_if_it_begins_with_solid(read):
    ball = trimesh.creation.icosphere(6)
    model = read(b"solid" + ball.export(file_type="stl")[5:])
    assert model.mesh_body and model.volume == pytest.approx(ball.volume, rel=1e-6)


@pytest.mark.parametrize("suffix", [".stl", ".ply", ".glb", ".3mf"])
def test_what_we_write_comes_back_in_place(tmp_path, suffix):
    mesh = renderer.tessellate(shapes.cone(), tolerance=0.02).welded()
    mesh.save(path := tmp_path / f"a{suffix}")
    model, expected = renderer.load(path), trimesh.Trimesh(mesh.positions, mesh.triangles)
    np.testing.assert_allclose(model.bounds, expected.bounds, atol=1e-6)
    assert model.area == pytest.approx(expected.area, rel=1e-6) and not any(model.flat.colors)
    assert not renderer.formats.can_overwrite(path)


@pytest.mark.parametrize("suffix", [".glb", ".3mf"])
def test_parts_colours_and_millimetres_come_back(tmp_path, suffix):
    renderer.tessellate(assembly()).save(path := tmp_path / f"a{suffix}")
    model = renderer.load(path)
    assert [part.name for part in model.parts] == ["a <&> ü", "b"] and model.unit == "mm"
    np.testing.assert_allclose(model.bounds, [(-0.5, -1, -1.5), (5.5, 1, 1.5)], atol=1e-6)
    assert model.volume == pytest.approx(12)
    assert model.flat.colors[0] == pytest.approx((1, 128 / 255, 0, 128 / 255), abs=1e-5)
    assert model.flat.colors[1] == pytest.approx((0, 0, 1))


def test_lib3mf_finds_our_3mf_valid_and_closed(tmp_path):
    import lib3mf

    model = renderer.Model([*assembly().items, Part(shapes.sphere())])
    renderer.tessellate(model, tolerance=0.02).save(tmp_path / "a.3mf")
    document = lib3mf.get_wrapper().CreateModel()
    reader = document.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(tmp_path / "a.3mf"))
    meshes, closed = document.GetMeshObjects(), []
    while meshes.MoveNext():
        closed.append(meshes.GetCurrentMeshObject().IsManifoldAndOriented())
    assert closed == [True] * 3 and reader.GetWarningCount() == 0


def test_3mf_components_base_materials_and_inches(tmp_path):
    renderer.tessellate(trimesh.creation.box()).save(tmp_path / "a.3mf")
    with zipfile.ZipFile(tmp_path / "a.3mf") as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("millimeter", "inch")
            red = '<basematerials id="1"><base name="r" displaycolor="#FF0000"/></basematerials>'
            text = text.replace('<object id="2"', red + '<object id="2" pid="1" pindex="0"')
            pair = (
                '<object id="3" name="pair"><components><component objectid="2"/>'
                '<component objectid="2" transform="0 1 0 -1 0 0 0 0 2 3 0 0"/>'
                "</components></object>"
            )
            text = text.replace("</resources>", pair + "</resources>")
            new.writestr(name, text.replace('<item objectid="2"', '<item objectid="3"'))
    model = renderer.load(tmp_path / "b")
    first, second = model.instances
    assert model.parts[0].name == "pair" and first.body is second.body
    assert first.body.colors == ((1, 0, 0),)
    np.testing.assert_allclose(model.bounds / 25.4, [(-0.5, -0.5, -1), (3.5, 0.5, 1)])


def test_a_gltf_scene_turns_y_up_into_z_up_and_shares_its_meshes(read):
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.creation.box((1, 2, 3)), node_name="left", geom_name="box")
    scene.graph.update("right", "left", matrix=moved(4), geometry="box")
    model = read(scene.export(file_type="glb"))
    np.testing.assert_allclose(model.bounds / 1000, [(-0.5, -1.5, -1), (4.5, 1.5, 1)])
    scene.units = "in"
    model = renderer.load(scene)
    np.testing.assert_allclose(model.bounds / 25.4, scene.bounds)
    assert [each.name for each in model.instances] == ["left", "right"] and model.unit == "mm"


def test_a_text_ply_with_a_concave_face_and_face_colours(read):
    model = read(PLY.replace("\n", "\r\n\r\n"))
    assert model.area == pytest.approx(4) and model.colors == ((1, 0, 0), (0, 0, 1))


def binary_ply(faces, order="<", length="uchar"):
    """A file with colours by face, numbers before and after each list, and a later element."""
    corners = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (3, 0), (3, 1), (4, 0)]
    header = (
        f"ply\nformat binary_{'little' if order == '<' else 'big'}_endian 1.0\nelement vertex 9\n"
        "property float x\nproperty float y\nproperty double z\n"
        f"element face {len(faces)}\nproperty short flags\n"
        f"property list {length} int vertex_indices\nproperty list uchar float texcoord\n"
        "property uchar red\nproperty uchar green\nproperty uchar blue\n"
        "element material 1\nproperty int shine\nend_header\n"
    )
    rows = [struct.pack(order + "ffd", x, y, 0) for x, y in corners]
    for k, face in enumerate(faces):
        layout = f"{order}h{'B' if length == 'uchar' else 'i'}{len(face)}iB2f3B"
        rows.append(
            struct.pack(layout, 7, len(face), *face, 2, 0, 1, *255 * np.eye(3, dtype=int)[k])
        )
    return header.encode() + b"".join(rows) + struct.pack(order + "i", 5)


@pytest.mark.parametrize("order, length", [("<", "uchar"), (">", "uchar"), (">", "int")])
@pytest.mark.parametrize(
    "faces, areas",
    [
        ([(6, 8, 7), (2, 3, 4, 5, 0, 1), (1, 6, 7, 2)], [0.5, 3, 1]),
        # These take as many bytes as three quadrilaterals would.
        ([(1, 6, 7, 2), (6, 8, 7), (0, 1, 3, 4, 5)], [1, 0.5, 2.5]),
    ],
)
def test_a_binary_ply_may_mix_polygons(read, order, length, faces, areas):
    model = read(binary_ply(faces, order, length))
    assert model.colors == ((1, 0, 0), (0, 1, 0), (0, 0, 1))
    assert [renderer.load(item).area for item in model.items] == pytest.approx(areas)


def test_every_truncation_of_a_binary_ply_with_mixed_polygons_is_refused(read):
    data = binary_ply([(6, 8, 7), (1, 6, 7, 2)])
    for size in range(data.index(b"end_header") + 11, len(data)):
        with pytest.raises(InputError, match="cut short"):
            read(data[:size])


@pytest.mark.parametrize("text", [STL, STL.upper(), STL.replace(".", ",").replace("\n", "\r")])
def test_each_solid_of_a_text_stl_is_a_group(read, text):
    model = read(text + STL.replace("Lid A", "base").replace(" 0\n", " 1\n"))
    assert [label.lower() for label in model.groups] == ["lid a", "base"] and model.area == 3


@pytest.mark.parametrize("header, word", [(b"", 0xFC00), (b"COLOR=\0\0\xff\xff", 0x001F)])
def test_the_colours_of_a_binary_stl(read, header, word):
    facet = struct.pack("<12fH", 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, word)
    assert read(header.ljust(80) + b"\1\0\0\0" + facet).colors == ((1, 0, 0),)


def assert_barycentric(picture):
    rows, columns = np.nonzero(picture[..., 3] == 255)
    x, y = (columns - columns.min()) / np.ptp(columns), (rows.max() - rows) / np.ptp(rows)
    expected = 255 * np.stack([1 - x - y, x, y], axis=1)
    assert len(rows) > 5000 and abs(picture[rows, columns, :3] - expected).max() < 8


def test_an_obj_keeps_coloured_and_plain_polygons_apart(read):
    painted = "v 0 0 0 255 0 0\nv 1 0 0 0 255 0\nv 0 1 0 0 0 255\nf 1 2 3\nf 3 2 1\n"
    white = "o white\nv 0 0 1 255 255 255\nv 1 0 1 255 255 255\nv 0 1 1 255 255 255\nf 4 5 6\n"
    first, second = read(painted + white).items
    np.testing.assert_array_equal(first.corner_colors[0, :3], np.eye(3))
    assert second.corner_colors is None
    with pytest.warns(RendererWarning, match="one at every vertex"):
        read("v 0 0 0 1 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")


@pytest.mark.parametrize("size", [0, 8])
def test_vertex_colours_are_interpolated(draw, size):
    assert_barycentric(draw(triangle(size), background="transparent", **TOP))
    assert tuple(draw(triangle(size), color="white", **TOP)[150, 120]) == (255,) * 4


@pytest.mark.filterwarnings("ignore:.*vertex normals")
@pytest.mark.parametrize("suffix", [".ply", ".obj", ".glb", ".3mf"])
def test_vertex_colours_are_written_and_read(tmp_path, draw, suffix):
    renderer.tessellate(triangle(1)).welded().save(path := tmp_path / f"a{suffix}")
    assert_barycentric(draw(path, background="transparent", show="none", **TOP))


def test_the_plain_shader_shows_vertex_colours(monkeypatch):
    monkeypatch.setenv(PLAIN_VARIABLE, "1")
    options = {"size": (320, 240), "background": "transparent"}
    assert_barycentric(renderer.render(triangle(), **options, **TOP))


def test_the_vertex_colours_of_a_rhino_mesh():
    import rhino3dm

    path = Path(__file__).with_name("vertex_colours.3dm")
    mesh = rhino3dm.File3dm.Read(str(path)).Objects[0].Geometry
    with pytest.warns(RendererWarning, match="stored meshes"):
        (item,) = renderer.load(path).flat.items
    expected = [mesh.VertexColors[k][:3] for k in mesh.Faces[0]]
    np.testing.assert_allclose(255 * item.corner_colors[0], expected, atol=1e-4)


def test_a_texture_colours_the_vertices_and_is_read_from_the_model_s_folder_alone(tmp_path, read):
    mesh, image = triangle(), Image.new("RGB", (2, 2), "lime")
    material = trimesh.visual.material.PBRMaterial(baseColorTexture=image)
    mesh.visual = trimesh.visual.TextureVisuals(uv=mesh.vertices[:, :2], material=material)
    image.save(tmp_path / "outside.png")
    data = edit_glb(
        mesh.export(file_type="glb"), lambda d: d.update(images=[{"uri": "../outside.png"}])
    )
    with pytest.warns(RendererWarning, match="colours at the vertices"):
        assert read(data).flat.colors == ((0, 1, 0),)
    (tmp_path / "inner").mkdir()
    with pytest.warns(RendererWarning, match="no file '../outside.png' in the model's folder"):
        assert read(data, "inner/a.glb").flat.colors == (None,)


@pytest.mark.parametrize("suffix", [".stl", ".ply", ".glb", ".3mf"])
def test_a_file_that_is_cut_anywhere_is_refused(tmp_path, read, suffix):
    renderer.tessellate(assembly()).save(path := tmp_path / f"whole{suffix}")
    data = path.read_bytes()
    for length in (*range(0, len(data), 41), len(data) - 1):
        with pytest.raises(InputError, match=f"cut{suffix}"):
            read(data[:length], f"cut{suffix}")


def changed_glb(change):
    return edit_glb(triangle().export(file_type="glb"), change)


BAD = [
    (STL[:-14], "line 9: expected a facet of three vertices, or 'endsolid', found the end"),
    (STL.replace("1.5", "1.5x"), "line 5: expected a facet .* found 'vertex 1.5x 0 0'"),
    (STL.replace("vertex 0 2 0\n", ""), "line 6: expected a facet .* found 'endloop'"),
    (STL.replace("1.5", "1e99"), "expected"),
    (PLY[:-16], "expected 2 rows of 'face', found the end of the file after 1"),
    (PLY.replace("2 1 0\n", "2 1\n"), "line 14: expected 3 numbers, found '2 1'"),
    (PLY.replace("float y", "real y"), "line 5: expected a PLY declaration"),
    (PLY.replace("3 5 6", "3 5 7"), "expected vertex indices from 0 to 6, found 7"),
    (PLY.replace("face 2", "face 99000000"), "at most 4,000,000 facets"),
    (bytes(80) + b"\xff" * 4 + bytes(2**20), "at most 4,000,000 facets"),
    (changed_glb(lambda d: d["accessors"][0].update(count=10**12)), "far more than it holds"),
    (changed_glb(lambda d: d["nodes"][0].update(children=[0])), "nodes that form a tree"),
    (changed_glb(lambda d: d.update(extensionsRequired=["KHR_draco_mesh_compression"])), "draco"),
    (changed_glb(lambda d: d["buffers"][0].update(uri="../a.bin")), "in the model's folder"),
    (changed_glb(lambda d: d.pop("accessors")), "expected a valid GLB file"),
]


@pytest.mark.parametrize("data, message", BAD, ids=range(len(BAD)))
def test_bad_input_names_the_file_and_the_cause(read, data, message):
    with pytest.raises(InputError, match=f"bad.stl.*{message}"):
        read(data, "bad.stl")
