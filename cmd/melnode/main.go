// Melnode is a peer-to-peer node for RDF metadata. `melnode help` lists its commands.
package main

import (
	"os"

	"github.com/melnode/melnode/cmd/internal/cli"
)

func main() { os.Exit(cli.Main()) }
