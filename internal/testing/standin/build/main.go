// Command build compiles the stand-in driver and prints its folder, for tests that link against it.
package main

import (
	"fmt"
	"log"

	"github.com/voxtop/voxtop/internal/testing/standin"
)

func main() {
	folder, err := standin.Build()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(folder)
}
