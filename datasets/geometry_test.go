package datasets_test

import (
	"archive/zip"
	"bytes"
	"reflect"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/cad"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func encoded(t *testing.T, p *voxel.Problem) []byte {
	var file bytes.Buffer
	kit.OK(t, datasets.Result{Design: voxel.SolidDesign(p)}.Encode(&file))
	return file.Bytes()
}

func TestAResultKeepsItsGeometry(t *testing.T) {
	p := kit.Cantilever(6, 3, 2)
	corners := [][3]voxel.Vector{{{0.1, 0, 0}, {3, 1.0 / 3, 0}, {0, 3, 2}}}
	kit.OK(t, p.KeepSolid(voxel.Widened{Region: kit.Must(voxel.NewMesh(corners)), Margin: 0.7}))
	kit.OK(t, p.AddForce(0, voxel.Sphere{Centre: voxel.Vector{4.1, 1, 1}, Radius: 0.9}, voxel.Vector{1, 0, 0}))
	// A program may change the forces by hand, and its result must still open.
	p.Cases[0].Forces = p.Cases[0].Forces[:1]
	read := kit.Must(datasets.DecodeResult(encoded(t, p))).Problem
	kit.Near(t, "loads", float64(len(cad.Of(read.Cases[0].Geometry).Loads)), 2, 0)
	sheet := cad.Of(read.Geometry).Steps[0].Shapes[0]
	if sheet.Mesh.Solid.Triangles()[0] != corners[0] || sheet.Margin != 0.7 || !reflect.DeepEqual(cad.Of(read.Geometry).Supports, cad.Of(p.Geometry).Supports) ||
		!reflect.DeepEqual(read.Cases[0].Geometry, p.Cases[0].Geometry) {
		t.Errorf("the geometry is %+v", cad.Of(read.Geometry))
	}
}

func TestADamagedGeometryIsRefusedByName(t *testing.T) {
	file := encoded(t, kit.Cantilever(2, 1, 1))
	withShape := func(shape string) string {
		return `{"problem": {"steps": [{"action": "void", "shapes": [` + shape + `]}]}, "cases": [{}]}`
	}
	for text, want := range map[string]string{
		`{"problem": {"ste`:                       "unexpected end",
		`{"cases": []}`:                           "number of load cases",
		`{"cases": [{"loads": [{"kind": "x"}]}]}`: "not valid",
		withShape(`{"mesh": null}`):               "not valid",
		withShape(`{"sphere": {"radius": -1}}`):   "not valid",
		withShape(`{"mesh": "AAAA"}`):             "whole number of triangles",
	} {
		var damaged bytes.Buffer
		writer := zip.NewWriter(&damaged)
		for _, member := range kit.Must(zip.NewReader(bytes.NewReader(file), int64(len(file)))).File {
			if member.Name == "geometry.json" {
				kit.Must(kit.Must(writer.Create(member.Name)).Write([]byte(text)))
			} else {
				kit.OK(t, writer.Copy(member))
			}
		}
		kit.OK(t, writer.Close())
		_, err := datasets.DecodeResult(damaged.Bytes())
		kit.Fails(t, err, "geometry.json", want)
	}
}
