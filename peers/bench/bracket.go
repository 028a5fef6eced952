//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
)

// checkCost times the README's bracket with and without the check of its part.
func checkCost() {
	without, _ := simpRun(1, "examples/bracket.toml", "--export", "stl")
	with, _ := simpRun(1, "examples/bracket.toml", "--export", "stl", "--no-verify=false")
	row("The README's bracket without its check, s", without.seconds, "with it", with.seconds)
}

// geBracket optimizes the GE jet engine bracket, and has CalculiX solve the STL.
func geBracket() {
	m, _ := simpRun(1, *bracket, "--export", "stl", "--no-verify=false")
	var document struct {
		Results []struct {
			ID   string
			Part json.RawMessage
		}
	}
	must(0, json.Unmarshal([]byte(m.output), &document))
	result := document.Results[0]
	var verdict struct {
		OK   bool
		Mass float64
	}
	must(0, json.Unmarshal(result.Part, &verdict))
	if !verdict.OK {
		log.Fatalf("the bracket's part is not ok: %s", result.Part)
	}
	const gramsPerTonne, winner = 1e6, 327
	row(fmt.Sprintf("The GE bracket after %.0f s, g", m.seconds), verdict.Mass*gramsPerTonne, "the challenge's winner", winner)

	// measure clears the folder of results.
	stl, figures := scratch+"/bracket.stl", scratch+"/bracket.json"
	must(0, os.Rename(scratch+"/out/"+result.ID+".stl", stl))
	must(0, os.WriteFile(figures, result.Part, 0o644))
	words := strings.Fields(measure(1, *python, "peers/calculix_part.py", *bracket, stl, figures).output)
	last := func(place int) float64 { return must(strconv.ParseFloat(words[len(words)-place], 64)) }
	row("Its compliance, over the cases", last(4), "CalculiX", last(3))
	row("Its peak stress away from the clamps, MPa", last(2), "CalculiX", last(1))
}
