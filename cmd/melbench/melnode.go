//go:build linux

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

// contextName is the context that holds the catalogue.
const contextName = "catalogue"

// buildMelnode compiles the module in the working directory.
func buildMelnode(ctx context.Context, path string) error {
	cmd := exec.CommandContext(ctx, "go", "build", "-o", path, "github.com/melnode/melnode/cmd/melnode")
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("build melnode: %w; run melbench in melnode's source folder, or give it --melnode\n%s", err, tail(string(out)))
	}
	return nil
}

// A node is a running `melnode serve`, with default settings but for its addresses.
type node struct {
	*server
	endpoint endpoint
	site     site
	uuid     string
	addr     string // for another's --peer
}

// startNode serves the site's folder "data", which may be new.
func startNode(ctx context.Context, binary string, s site, env []string, flags ...string) (*node, error) {
	args := []string{"serve", "--dir", "data", "--listen", "/ip4/127.0.0.1/tcp/0", "--http", "127.0.0.1:0"}
	p, err := s.serve(ctx, syscall.SIGTERM, env, binary, append(args, flags...)...)
	if err != nil {
		return nil, err
	}
	if err := p.ready("\nhttp  "); err != nil {
		return nil, err
	}
	token, err := os.ReadFile(s.path("data/token"))
	if err != nil {
		p.stop()
		return nil, err
	}
	e := endpoint{name: "melnode", address: p.printed("http  http://"), token: strings.TrimSpace(string(token))}
	return &node{server: p, endpoint: e, site: s, uuid: p.printed("uuid  "), addr: p.printed("addr  ")}, nil
}

// call requests a route of the API, on a connection of its own.
func (n *node) call(method, route string) ([]byte, error) {
	c := n.endpoint.connect()
	defer c.close()
	return c.call(method, "/api/v1"+route, "")
}

// load times an import, whose answer comes when it is on disk and in the journal.
func (n *node) load(c catalogue) (*loaded, error) {
	f, err := os.Open(c.path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	r, err := n.endpoint.request(http.MethodPost, "/api/v1/import?context="+contextName, "application/n-triples", f)
	if err != nil {
		return nil, err
	}
	r.ContentLength = info.Size()
	conn := n.endpoint.connect()
	defer conn.close()
	start := time.Now()
	if _, err := conn.do(r); err != nil {
		return nil, err
	}
	l := &loaded{server: n.server, endpoint: n.endpoint, took: time.Since(start)}
	l.disk, err = diskUse(n.site.path("data"))
	return l, err
}

// A state is what a node holds of the catalogue's context.
type state struct {
	Triples int    `json:"triples"`
	Digest  string `json:"digest"`
}

// state is zero while the node has no context.
func (n *node) state() (state, error) {
	body, err := n.call(http.MethodGet, "/status")
	if err != nil {
		return state{}, err
	}
	var status struct {
		Contexts []state `json:"contexts"`
	}
	if err := json.Unmarshal(body, &status); err != nil || len(status.Contexts) == 0 {
		return state{}, err
	}
	return status.Contexts[0], nil
}
