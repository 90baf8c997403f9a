//go:build linux

package main

import (
	"archive/zip"
	"context"
	_ "embed"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"
)

const jars = "/usr/share/java/"

//go:embed Endpoint.java
var jenaEndpoint string

// jenaLibraries are Jena's own jars and those of the packages that it depends on.
var jenaLibraries = strings.Fields(`jena-arq jena-base jena-cmds jena-core jena-dboe-base jena-dboe-index
	jena-dboe-storage jena-dboe-trans-data jena-dboe-transaction jena-iri jena-tdb jena-tdb2
	commons-cli commons-codec commons-compress commons-csv commons-io commons-lang3 dexx.collection gson guava
	httpclient httpclient-cache httpcore jackson-annotations jackson-core jackson-databind jakarta.json-api jsonld-java
	protobuf slf4j-api slf4j-nop thrift titanium-json-ld`)

// jenaClassPath begins with the unpacked folder org/apache/jena/ext. Debian's
// Jena keeps Xerces's messages there, and looks for them at the top.
func jenaClassPath(s site) (string, error) {
	const ext = "org/apache/jena/ext"
	core, err := zip.OpenReader(jars + "jena-core.jar")
	if err != nil {
		return "", err
	}
	defer func() { _ = core.Close() }()
	folder, err := fs.Sub(core, ext)
	if err != nil {
		return "", err
	}
	if err := os.CopyFS(s.path("ext"), folder); err != nil {
		return "", fmt.Errorf("unpack %s from jena-core.jar: %w", ext, err)
	}
	path := "ext"
	for _, name := range jenaLibraries {
		path += ":" + jars + name + ".jar"
	}
	return path, nil
}

// loadJena times TDB2's parallel bulk loader, with the start of its JVM, and then serves the result.
func loadJena(ctx context.Context, dir string, c catalogue) (*loaded, time.Duration, error) {
	s, err := newSite(dir, "")
	if err != nil {
		return nil, 0, err
	}
	classPath, err := jenaClassPath(s)
	if err != nil {
		return nil, 0, err
	}
	if err := s.write("Endpoint.java", jenaEndpoint); err != nil {
		return nil, 0, err
	}
	jvm := []string{"-Xmx4g", "-XX:+UseParallelGC", "-XX:-UsePerfData", "-Djava.net.preferIPv4Stack=true", "-Dsun.net.httpserver.nodelay=true", "-cp", classPath}
	start := time.Now()
	if _, err := s.run(ctx, "java", slices.Concat(jvm, []string{"tdb2.tdbloader", "--loader=parallel", "--loc=data", c.path})...); err != nil {
		return nil, 0, err
	}
	took := time.Since(start)
	p, err := s.serve(ctx, syscall.SIGKILL, "java", append(jvm, "Endpoint.java", "data")...)
	if err != nil {
		return nil, 0, err
	}
	if err := p.ready("\nready\n"); err != nil {
		return nil, 0, err
	}
	return &loaded{server: p, endpoint: endpoint{name: "Jena", address: p.printed("address ")}}, took, nil
}
