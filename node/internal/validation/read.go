// Package validation reads the shapes that a request names, and writes validation reports in the API's formats.
package validation

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

// Read returns the shapes of a profile or a file, or nil if neither is given. It charges the account for those of a file.
func Read(ctx context.Context, s apitypes.ShapesSource, account *engine.Account) (*shacl.Shapes, error) {
	hasFile, name := s.Text != "" || s.File != "", cmp.Or(s.File, "the shapes")
	switch {
	case s.Profile != "" && hasFile:
		return nil, fault.New(fault.Usage, "give either a file of shapes or %s, and not both", fault.Option("profile"))
	case s.Profile != "":
		return shacl.Profile(s.Profile)
	case !hasFile:
		return nil, nil
	case len(s.Text) > apitypes.MaxShapesFile:
		return nil, fault.New(fault.Limit, "%s: a file of shapes may have %d MiB", name, apitypes.MaxShapesFile>>20)
	}
	all := shacl.Collector{Account: account}
	reader, err := files.NewReader(files.Options{}, all.AddDocument)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	if err := reader.Read(ctx, strings.NewReader(s.Text), syntax.Options{Name: name, Base: s.Base}); err != nil {
		return nil, err
	}
	if _, err := reader.Finish(); err != nil {
		return nil, err
	}
	shapes, err := all.Shapes()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return shapes, nil
}
