package export_test

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/format/problemfile"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/voxel"
)

type model3MF struct {
	XMLName xml.Name `xml:"http://schemas.microsoft.com/3dmanufacturing/core/2015/02 model"`
	Unit    string   `xml:"unit,attr"`
	Object  struct {
		ID       int    `xml:"id,attr"`
		Name     string `xml:"name,attr"`
		Vertices []struct {
			X float64 `xml:"x,attr"`
			Y float64 `xml:"y,attr"`
			Z float64 `xml:"z,attr"`
		} `xml:"mesh>vertices>vertex"`
		Triangles []struct {
			V1 int `xml:"v1,attr"`
			V2 int `xml:"v2,attr"`
			V3 int `xml:"v3,attr"`
		} `xml:"mesh>triangles>triangle"`
	} `xml:"resources>object"`
	Item struct {
		Object int `xml:"objectid,attr"`
	} `xml:"build>item"`
}

// open3MF finds the model as a consumer must: through the package's relationships and content types.
func open3MF(t *testing.T, data []byte) (model model3MF) {
	archive := kit.Must(zip.NewReader(bytes.NewReader(data), int64(len(data))))
	var (
		links struct {
			XMLName      xml.Name `xml:"http://schemas.openxmlformats.org/package/2006/relationships Relationships"`
			Relationship struct {
				Target string `xml:",attr"`
				Type   string `xml:",attr"`
			}
		}
		types struct {
			XMLName xml.Name `xml:"http://schemas.openxmlformats.org/package/2006/content-types Types"`
			Default []struct {
				Extension   string `xml:",attr"`
				ContentType string `xml:",attr"`
			}
		}
	)
	read := func(name string, into any) { kit.OK(t, xml.Unmarshal(kit.Must(fs.ReadFile(archive, name)), into)) }
	read("_rels/.rels", &links)
	read("[Content_Types].xml", &types)
	typeOf := map[string]string{}
	for _, d := range types.Default {
		typeOf["."+d.Extension] = d.ContentType
	}
	start := links.Relationship
	checkEqual(t, "relationship", start.Type, "http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel")
	checkEqual(t, "the model's type", typeOf[path.Ext(start.Target)], "application/vnd.ms-package.3dmanufacturing-3dmodel+xml")
	checkEqual(t, "the relationships' type", typeOf[".rels"], "application/vnd.openxmlformats-package.relationships+xml")
	read(strings.TrimPrefix(start.Target, "/"), &model)
	checkEqual(t, "the object that is built", model.Item.Object, model.Object.ID)
	return model
}

func read3MF(t *testing.T, data []byte) (triangles [][3]vec.V) {
	object := open3MF(t, data).Object
	point := func(i int) vec.V { return vec.V{object.Vertices[i].X, object.Vertices[i].Y, object.Vertices[i].Z} }
	for _, triangle := range object.Triangles {
		triangles = append(triangles, [3]vec.V{point(triangle.V1), point(triangle.V2), point(triangle.V3)})
	}
	return triangles
}

func readOBJ(t *testing.T, data []byte) (triangles [][3]vec.V) {
	var points []vec.V
	for line := range strings.Lines(string(data)) {
		switch keyword, rest, _ := strings.Cut(line, " "); keyword {
		case "v":
			points = append(points, vec.V(numbers(rest)))
		case "f":
			corners := numbers(rest)
			triangles = append(triangles, [3]vec.V{points[int(corners[0])-1], points[int(corners[1])-1], points[int(corners[2])-1]})
		case "o":
			checkEqual(t, "words in the name", len(strings.Fields(rest)), 1)
		default:
			checkEqual(t, "keyword", keyword, "#")
		}
	}
	return triangles
}

var surfaceReaders = map[string]func(*testing.T, []byte) [][3]vec.V{"stl": readSTL, "3mf": read3MF, "obj": readOBJ}

// eulerNumber is 2 for each body, less 2 for each hole through one. It checks that the surface is closed and oriented.
func eulerNumber(t *testing.T, triangles [][3]vec.V) int {
	t.Helper()
	points, edges := map[vec.V]bool{}, map[[2]vec.V]int{}
	for _, triangle := range triangles {
		for i, from := range triangle {
			points[from] = true
			edges[[2]vec.V{from, triangle[(i+1)%3]}]++
		}
	}
	for edge, count := range edges {
		if count != 1 || edges[[2]vec.V{edge[1], edge[0]}] != 1 || edge[0] == edge[1] {
			t.Fatalf("the edge %v does not join two triangles", edge)
		}
	}
	return len(points) - len(edges)/2 + len(triangles)
}

func measure(triangles [][3]vec.V) (lo, hi vec.V, volume, area float64) {
	apex := triangles[0][0]
	lo, hi = apex, apex
	for _, t := range triangles {
		lo = vec.Min(vec.Min(lo, t[0]), vec.Min(t[1], t[2]))
		hi = vec.Max(vec.Max(hi, t[0]), vec.Max(t[1], t[2]))
		normal := vec.Cross(vec.Sub(t[1], t[0]), vec.Sub(t[2], t[0]))
		volume += vec.Dot(vec.Sub(t[0], apex), normal) / 6
		area += vec.Norm(normal) / 2
	}
	return lo, hi, volume, area
}

func solidOf(name string) datasets.Result {
	file := kit.Root("testdata", "parts", name)
	document := kit.Must(problemfile.Parse(file, kit.Must(os.ReadFile(file))))
	return datasets.Result{Design: voxel.SolidDesign(kit.Must(document.Problem()))}
}

// block fills a grid, and has no supports or loads.
func block(grid voxel.Grid) datasets.Result {
	return datasets.Result{Design: voxel.SolidDesign(kit.Must(voxel.NewProblem(grid, specimenMaterial)))}
}

func TestABarOfOneVoxelKeepsItsVolume(t *testing.T) {
	triangles := readSTL(t, write(t, "stl", solidOf("stl-thin-bar.toml"), export.Options{}))
	lo, hi, volume, _ := measure(triangles)
	kit.Near(t, "volume", volume, 20, 0.005)
	kit.AllNear(t, "bounds", append(lo[:], hi[:]...), []float64{0, 2, 2, 20, 3, 3}, 1e-4)
	checkEqual(t, "Euler number", eulerNumber(t, triangles), 2)
}

func TestAThinRingIsOneBodyWithOneHoleInEveryFormat(t *testing.T) {
	for format, read := range surfaceReaders {
		triangles := read(t, write(t, format, solidOf("ring.toml"), export.Options{}))
		_, _, volume, _ := measure(triangles)
		kit.Near(t, format+": volume", volume, math.Pi*(4.2*4.2-3*3)*3, 0.005)
		checkEqual(t, format+": Euler number", eulerNumber(t, triangles), 0)
		for _, triangle := range triangles {
			p := triangle[0]
			radius := math.Hypot(p[0]-5.2, p[1]-5.3)
			if offFaces := min(math.Abs(radius-3), math.Abs(radius-4.2), math.Abs(p[2]), math.Abs(p[2]-3)); offFaces > 0.02 {
				t.Fatalf("%s: %v is %v off the ring's faces", format, p, offFaces)
			}
		}
	}
}

func TestAThresholdPicksThePartsVoxels(t *testing.T) {
	// Each layer of the ramp is 0.5 × 6 × 2.5.
	for layers, options := range map[float64]export.Options{
		1: {Surface: export.SurfaceOptions{Threshold: 0.8, NoSmoothing: true}},
		2: {Binary: true},
		3: {Surface: export.SurfaceOptions{Threshold: 0.25}},
	} {
		_, _, volume, _ := measure(readOBJ(t, write(t, "obj", ramp(), options)))
		kit.Near(t, "volume", volume, 7.5*layers, 0.005)
	}
	err := export.WriteSTL(io.Discard, ramp().Design, export.SurfaceOptions{Threshold: 0.95})
	kit.Fails(t, err, "no voxel is denser than 0.95")
	checkEqual(t, "the error is ErrEmpty", errors.Is(err, part.ErrEmpty), true)
}

func TestASurfaceIsSmoothedUnlessThatIsDeclined(t *testing.T) {
	const radius = 4.0
	r := block(voxel.Grid{Shape: [3]int{11, 11, 11}, Edges: vec.V{1, 1, 1}})
	clear(r.Density)
	ball := r.Problem.Grid.VoxelsIn(voxel.Sphere{Centre: vec.V{5.4, 5.6, 5.3}, Radius: radius})
	// Steps have two faces for each row of voxels along each axis.
	rows := map[[3]int]bool{}
	for _, v := range ball {
		r.Density[v] = 1
		for axis := range 3 {
			row := r.Problem.Grid.VoxelAt(v)
			row[axis] = -1
			rows[row] = true
		}
	}
	_, _, _, area := measure(readSTL(t, write(t, "stl", r, export.Options{})))
	kit.Near(t, "smooth area", area, 4*math.Pi*radius*radius, 0.02)
	_, _, volume, area := measure(readSTL(t, write(t, "stl", r, export.Options{Surface: export.SurfaceOptions{NoSmoothing: true}})))
	kit.Near(t, "the steps' volume", volume, float64(len(ball)), 0.005)
	kit.Near(t, "the steps' area", area, 2*float64(len(rows)), 0.02)
}

func TestAPartFarFromTheOriginIsWatertightOrRefused(t *testing.T) {
	at := func(x float64) datasets.Result {
		return block(voxel.Grid{Shape: [3]int{2, 1, 1}, Edges: vec.V{1, 1, 1}, Origin: vec.V{x, -x, 0}})
	}
	checkEqual(t, "Euler number", eulerNumber(t, readSTL(t, write(t, "stl", at(1e4), export.Options{}))), 2)
	// There, float32 has steps of 1.
	far := at(1e7)
	kit.Fails(t, export.WriteSTL(io.Discard, far.Design, export.SurfaceOptions{}), "not be watertight", ".3mf")
	for _, format := range []string{"3mf", "obj"} {
		triangles := surfaceReaders[format](t, write(t, format, far, export.Options{}))
		_, _, volume, _ := measure(triangles)
		kit.Near(t, format+": volume", volume, 2, 1e-3)
		checkEqual(t, format+": Euler number", eulerNumber(t, triangles), 2)
	}
}

func TestNamesAndUnitsAreStated(t *testing.T) {
	r := block(voxel.Grid{Shape: [3]int{1, 1, 1}, Edges: vec.V{1e-5, 1e-5, 1e-5}})
	r.Problem.Name = "a \"<b>\" & 100%s ü\nv 1 2 3\x00"
	for unit, want := range map[string]string{"": "millimeter", "meter": "meter"} {
		var file bytes.Buffer
		kit.OK(t, export.Write3MF(&file, r.Design, unit, export.SurfaceOptions{}))
		model := open3MF(t, file.Bytes())
		checkEqual(t, "unit", model.Unit, want)
		// XML cannot hold a NUL.
		checkEqual(t, "name", model.Object.Name, strings.ReplaceAll(r.Problem.Name, "\x00", "\uFFFD"))
	}
	kit.Fails(t, export.Write3MF(io.Discard, r.Design, "ell", export.SurfaceOptions{}), `unknown unit "ell"`)
	var file bytes.Buffer
	kit.OK(t, export.WriteOBJ(&file, r.Design, export.SurfaceOptions{}))
	_, _, volume, _ := measure(readOBJ(t, file.Bytes()))
	kit.Near(t, "volume in voxels", volume/1e-15, 1, 1e-3)
}

func TestAPartInPiecesIsWrittenWithAWarning(t *testing.T) {
	for _, format := range []string{"stl", "png"} {
		var warnings []string
		write(t, format, plate(1, 1, 0, 0, 1, 1), export.Options{Warn: func(warning string) { warnings = append(warnings, warning) }})
		kit.Contains(t, strings.Join(warnings, "\n"), "in 2 pieces")
	}
}
