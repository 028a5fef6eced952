// Command simp optimizes and analyses voxel designs.
package main

import (
	"os"

	"github.com/voxtop/voxtop/cmd/internal/cli"
)

func main() { os.Exit(cli.Main(cli.Simp)) }
