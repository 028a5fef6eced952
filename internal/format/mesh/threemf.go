package mesh

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"fmt"
	"io"
	"strings"
	"time"
)

// A 3MF file is a ZIP archive after the Open Packaging Conventions. One member gives the others' types, one points at the
// model, and one is the model. See the 3MF Core Specification, chapters 2 and 3.
const (
	contentTypes = xml.Header + `<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
</Types>
`
	modelPath     = "3D/3dmodel.model"
	relationships = xml.Header + `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="model" Target="/` + modelPath + `" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>
</Relationships>
`
	// modelStart takes the unit and the name.
	modelStart = xml.Header + `<model unit="%s" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">
<metadata name="Title">%[2]s</metadata>
<metadata name="Application">voxtop</metadata>
<resources>
<object id="1" type="model" name="%[2]s">
<mesh>
`
	modelEnd = `</mesh>
</object>
</resources>
<build><item objectid="1"/></build>
</model>
`
)

// Units lists those that a 3MF file can state, as it spells them.
func Units() []string { return []string{"micron", "millimeter", "centimeter", "inch", "foot", "meter"} }

// Write3MF writes a package with one object. The unit is one of Units.
func Write3MF(w io.Writer, name, unit string, m Indexed) error {
	archive := zip.NewWriter(w)
	for _, member := range []struct {
		path string
		fill func(out *bufio.Writer)
	}{
		{"[Content_Types].xml", func(out *bufio.Writer) { _, _ = out.WriteString(contentTypes) }},
		{"_rels/.rels", func(out *bufio.Writer) { _, _ = out.WriteString(relationships) }},
		{modelPath, func(out *bufio.Writer) { writeModel(out, name, unit, m) }},
	} {
		// The earliest date of a ZIP file keeps the bytes the same from run to run.
		modified := time.Date(1980, time.January, 1, 0, 0, 0, 0, time.UTC)
		file, err := archive.CreateHeader(&zip.FileHeader{Name: member.path, Method: zip.Deflate, Modified: modified})
		if err != nil {
			return err
		}
		// The buffer keeps the first error for Flush.
		out := bufio.NewWriter(file)
		member.fill(out)
		if err := out.Flush(); err != nil {
			return err
		}
	}
	return archive.Close()
}

func writeModel(out *bufio.Writer, name, unit string, m Indexed) {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(name))
	_, _ = fmt.Fprintf(out, modelStart, unit, escaped.String())
	_, _ = out.WriteString("<vertices>\n")
	number := m.numberFormat()
	for _, v := range m.Vertices {
		_, _ = fmt.Fprintf(out, "<vertex x=\"%s\" y=\"%s\" z=\"%s\"/>\n", number(v[0]), number(v[1]), number(v[2]))
	}
	_, _ = out.WriteString("</vertices>\n<triangles>\n")
	for _, t := range m.Triangles {
		_, _ = fmt.Fprintf(out, "<triangle v1=\"%d\" v2=\"%d\" v3=\"%d\"/>\n", t[0], t[1], t[2])
	}
	_, _ = out.WriteString("</triangles>\n" + modelEnd)
}
