package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// contextFiles are JSON-LD contexts, each as IRI=FILE.
type contextFiles []string

func (c *contextFiles) flags(cmd *cobra.Command, fetch *bool) {
	cmd.Flags().StringArrayVar((*[]string)(c), "jsonld-context", nil, "read a remote JSON-LD context from a file, as `IRI=FILE`; may be repeated")
	cmd.Flags().BoolVar(fetch, "fetch-contexts", false, "fetch the unknown JSON-LD contexts that the files name, from any host, and keep them")
}

// files returns the contexts as the first files of an import.
func (c contextFiles) files(a *app) (files []client.File, err error) {
	for _, pair := range c {
		cut := strings.LastIndexByte(pair, '=')
		if cut < 0 || rdf.IRI(pair[:cut]).Check() != nil {
			return nil, fault.New(fault.Usage, "--jsonld-context takes IRI=FILE, such as https://example.org/context=context.jsonld, not %.200q", pair)
		}
		f, err := a.fileOf(pair[cut+1:], syntax.Options{Format: syntax.JSONLD, Base: pair[:cut]})
		if err != nil {
			return nil, err
		}
		f.IsContext = true
		files = append(files, f)
	}
	return files, nil
}
