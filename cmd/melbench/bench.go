//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"
)

// A bench is one run.
type bench struct {
	options
	dir       string
	catalogue catalogue
	report    report
	log       io.Writer
	began     time.Time
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

func (b *bench) progress(format string, args ...any) {
	_, _ = fmt.Fprintf(b.log, "%4.0f s  %s\n", time.Since(b.began).Seconds(), fmt.Sprintf(format, args...))
}

// run writes the report to out, also of a run that fails after it has measured something.
func run(ctx context.Context, o options, out, log io.Writer) (err error) {
	if err := o.checkPeers(); err != nil {
		return err
	}
	b := &bench{options: o, log: log, began: time.Now()}
	b.dir, err = os.MkdirTemp("", "melbench-")
	if err != nil {
		return err
	}
	defer func() {
		if o.keep {
			b.progress("kept %s", b.dir)
			return
		}
		err = errors.Join(err, os.RemoveAll(b.dir))
	}()
	err = b.measure(ctx)
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	if len(b.report.lines)+len(b.report.tables) > 0 {
		_, writeErr := io.WriteString(out, b.report.String())
		err = errors.Join(err, writeErr)
	}
	return err
}

// prepare makes all that the measures need in the work folder.
func (b *bench) prepare(ctx context.Context) (err error) {
	b.dir, err = filepath.Abs(b.dir)
	if err != nil {
		return err
	}
	if err := mkdirShared(b.dir); err != nil {
		return err
	}
	if b.melnode == "" {
		b.progress("building melnode")
		b.melnode = b.path("melnode.bin")
		if err := buildMelnode(ctx, b.melnode); err != nil {
			return err
		}
	}
	var machine syscall.Sysinfo_t
	if err := syscall.Sysinfo(&machine); err != nil {
		return err
	}
	hardware := fmt.Sprintf("%d cores of %s, %s GiB of memory.", runtime.NumCPU(), processor(), number(float64(machine.Totalram)*float64(machine.Unit)/(1<<30)))
	if slices.Equal(b.measures, []measure{searching}) { // which has data of its own
		b.report.heading = fmt.Sprintf("Seed %d, %s", b.seed, hardware)
		return nil
	}
	b.report.heading = fmt.Sprintf("%s triples, seed %d, results as %s, %s", count(b.triples), b.seed, strings.ToUpper(string(b.results)), hardware)
	return b.prepareCatalogue()
}

func (b *bench) prepareCatalogue() (err error) {
	b.progress("generating %s triples", count(b.triples))
	b.catalogue, err = writeCatalogue(b.path("catalogue.nt"), b.triples, b.seed)
	if err != nil {
		return err
	}
	for _, q := range b.catalogue.queries() {
		if err := os.WriteFile(b.path(strings.ReplaceAll(q.name, " ", "-")+".rq"), []byte(q.text+"\n"), 0o644); err != nil {
			return err
		}
	}
	return nil
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // the architecture will do without it
	for line := range strings.Lines(string(info)) {
		if key, name, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(name)
		}
	}
	return runtime.GOARCH
}

func (b *bench) measure(ctx context.Context) error {
	if err := b.prepare(ctx); err != nil {
		return err
	}
	var imported time.Duration
	if b.takes(imports, queries, disk, scale) {
		ours, err := b.load(ctx, "melnode", b.runsFor(imports, scale), b.loadNode)
		if err != nil {
			return err
		}
		imported, err = ours.took, b.compareStores(ctx, ours)
		ours.stop()
		if err != nil {
			return err
		}
	}
	if b.takes(fills, messages, latency) {
		if err := b.comparePairs(ctx); err != nil {
			return err
		}
	}
	if b.takes(large, upkeep) {
		if err := b.measureLarge(ctx); err != nil {
			return err
		}
	}
	if b.takes(scale) {
		if err := b.measureScale(ctx, imported); err != nil {
			return err
		}
	}
	if b.takes(shacl) {
		if err := b.measureSHACL(ctx); err != nil {
			return err
		}
	}
	if b.takes(searching) { // last, because it paces this process's collector
		return b.measureSearch(ctx)
	}
	return nil
}
