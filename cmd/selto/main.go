// Command selto trains and evaluates models that predict designs.
package main

import (
	"os"

	"github.com/voxtop/voxtop/cmd/internal/cli"
)

func main() { os.Exit(cli.Main(cli.Selto)) }
