package cli

import (
	"sync"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/voxel"
)

func elementFlag(c *cobra.Command, element *fem.Element) {
	wordFlag(c, element, "element", "finite element; auto, the default, takes hex8i where hex8 locks", fem.Elements()...)
}

// elementTeller tells of the problems on which the plain element locks, and says nothing twice.
type elementTeller struct {
	app  *App
	said sync.Map
}

// tell notes that auto took hex8i, or warns that hex8 was forced.
func (t *elementTeller) tell(prefix string, options fem.Options, p *voxel.Problem) {
	element, locking := options.ElementFor(p)
	if locking == "" || options.Element == fem.Hex8i {
		return
	}
	if _, repeated := t.said.LoadOrStore(prefix+locking, true); repeated {
		return
	}
	if element == fem.Hex8 {
		t.app.say("warning: %s%s, so hex8 locks and the part comes out too stiff; use the element hex8i or auto", prefix, locking)
	} else {
		t.app.note("note: %s%s, so the element is hex8i, with incompatible modes", prefix, locking)
	}
}

// tellOfBatch names a problem file. A dataset's samples share their lines, as there may be thousands.
func (t *elementTeller) tellOfBatch(options *batch.Options, p *voxel.Problem) {
	if own, ok := options.PerProblem[p.Name]; ok {
		t.tell(p.Name+": ", own.Solver, p)
	} else {
		t.tell("", options.SIMP.Solver, p)
	}
}
