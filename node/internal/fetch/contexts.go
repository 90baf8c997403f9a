package fetch

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/melnode/melnode/store/durable"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

// MostContext is the most bytes that a JSON-LD context may have.
const MostContext = 8 << 20

// Contexts is a folder of the JSON-LD contexts that were fetched.
type Contexts string

// ContextsIn returns that of a node's folder.
func ContextsIn(dir string) Contexts { return Contexts(filepath.Join(dir, "jsonld-contexts")) }

// Get returns a context from the folder, or nil. With fetch, one that is neither
// there nor built in is fetched, from whatever host it names, and kept.
func (dir Contexts) Get(ctx context.Context, iri string, fetch bool) ([]byte, error) {
	if syntax.IsBuiltInContext(iri) {
		return nil, nil
	}
	sum := sha256.Sum256([]byte(iri))
	path := filepath.Join(string(dir), hex.EncodeToString(sum[:])+".jsonld")
	text, err := os.ReadFile(path)
	switch {
	case !errors.Is(err, fs.ErrNotExist):
		return text, err
	case !fetch:
		return nil, nil
	}
	f, _ := New(nil) // no host, no error
	f.anywhere = true
	text, err = f.context(ctx, iri, true)
	if err != nil {
		return nil, err
	}
	err = os.MkdirAll(string(dir), 0o700)
	if err == nil {
		err = durable.WriteFile(path, text)
	}
	if err != nil {
		return nil, fault.New(fault.Storage, "keeping it: %w", err)
	}
	return text, nil
}

// alternate finds the link by which a page points to its form in JSON-LD.
var alternate = regexp.MustCompile(`<([^>]*)>[^<]*(?:\balternate\b[^<]*application/ld\+json|application/ld\+json[^<]*\balternate\b)`)

func (f *Fetcher) context(ctx context.Context, iri string, follow bool) (text []byte, err error) {
	var other string
	err = f.do(ctx, iri, "application/ld+json, application/json;q=0.9, */*;q=0.1", nil, MostContext, func(r *http.Response) error {
		link := alternate.FindStringSubmatch(strings.Join(r.Header.Values("Link"), ", "))
		if follow && link != nil && !strings.Contains(r.Header.Get("Content-Type"), "json") {
			if u, err := r.Request.URL.Parse(link[1]); err == nil {
				other = u.String()
				return nil
			}
		}
		text, err = io.ReadAll(syntax.Decode(r.Body))
		if err != nil {
			return err
		}
		var document map[string]json.RawMessage
		if json.Unmarshal(text, &document) != nil || document["@context"] == nil {
			return fault.New(fault.Invalid, "it is no JSON object with the key @context")
		}
		return nil
	})
	if other != "" {
		return f.context(ctx, other, false)
	}
	return text, err
}
