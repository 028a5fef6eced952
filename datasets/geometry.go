package datasets

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/format/npy"
	"github.com/voxtop/voxtop/voxel"
)

// geometryMember is in a result whose problem has exact shapes.
const geometryMember = "geometry.json"

// storedGeometry has a problem's shapes, and each of its load cases'.
type storedGeometry struct {
	Problem cad.Model   `json:"problem"`
	Cases   []cad.Model `json:"cases"`
}

func geometryOf(p *voxel.Problem) (g storedGeometry, hasShapes bool) {
	g.Problem = cad.Of(p.Geometry)
	hasShapes = !g.Problem.Empty()
	for i, c := range p.Cases {
		g.Cases = append(g.Cases, cad.Of(c.Geometry))
		hasShapes = hasShapes || !g.Cases[i].Empty()
	}
	return g, hasShapes
}

func readGeometry(archive *npy.Archive, limit int64, p *voxel.Problem) error {
	var g storedGeometry
	if err := archive.JSON(geometryMember, limit, &g); err != nil {
		return err
	}
	if err := g.giveTo(p); err != nil {
		return fmt.Errorf("%s is damaged: %w", geometryMember, err)
	}
	return nil
}

// SameGeometry reports whether the result's problem has the exact shapes of another. They are no part of a run's identity.
func (r Result) SameGeometry(p *voxel.Problem) bool {
	own, _ := geometryOf(r.Problem)
	other, _ := geometryOf(p)
	ownText, ownErr := json.Marshal(own)
	otherText, otherErr := json.Marshal(other)
	return ownErr == nil && otherErr == nil && bytes.Equal(ownText, otherText)
}

func (g storedGeometry) giveTo(p *voxel.Problem) error {
	if len(g.Cases) != len(p.Cases) {
		return errors.New("the geometry has another number of load cases than the problem")
	}
	p.Geometry = g.Problem.Handle()
	for i, model := range g.Cases {
		if err := model.Validate(); err != nil {
			return err
		}
		p.Cases[i].Geometry = model.Handle()
	}
	return g.Problem.Validate()
}
