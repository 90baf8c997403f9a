//go:build linux

// Melbench runs melnode beside Virtuoso and Jena TDB2, and prints
// how they compare. `melbench --help` gives the method.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/pflag"
)

const method = `Melbench runs melnode beside other stores, and prints how they compare.
`

func main() { os.Exit(exitCode()) }

func exitCode() int {
	o, err := parseOptions(os.Args[1:], os.Stdout)
	if errors.Is(err, pflag.ErrHelp) {
		return 0
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "melbench: %v\nSee melbench --help.\n", err)
		return 2
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	if err := run(ctx, o, os.Stdout, os.Stderr); err != nil {
		fmt.Fprintf(os.Stderr, "melbench: %v\n", err)
		return 1
	}
	return 0
}
