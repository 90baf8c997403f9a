package output

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/store/fault"
)

// Formats is a table of formats and what they are called.
type Formats[F ~string] []struct {
	Format     F
	Aliases    []string
	MediaTypes []string // the registered one first
}

// All returns the formats in the table's order.
func (table Formats[F]) All() []F {
	all := make([]F, len(table))
	for i, row := range table {
		all[i] = row.Format
	}
	return all
}

// Names lists the formats for an error message.
func (table Formats[F]) Names() string {
	names := make([]string, len(table))
	for i, row := range table {
		names[i] = string(row.Format)
	}
	return strings.Join(names, ", ")
}

// Named finds a format by its name or an alias, in any case.
func (table Formats[F]) Named(name string) (F, error) {
	lower := strings.ToLower(strings.TrimSpace(name))
	for _, row := range table {
		if string(row.Format) == lower || slices.Contains(row.Aliases, lower) {
			return row.Format, nil
		}
	}
	return "", table.Unknown(F(name))
}

// Unknown returns the error for a format that is not in the table.
func (table Formats[F]) Unknown(f F) error {
	return fault.New(fault.Usage, "unknown format %.80q: use one of %s", f, table.Names())
}

// OfMediaType finds a format by a media type, whose parameters are ignored.
func (table Formats[F]) OfMediaType(mediaType string) (F, error) {
	bare, _, _ := strings.Cut(mediaType, ";")
	bare = strings.ToLower(strings.TrimSpace(bare))
	var known []string
	for _, row := range table {
		if slices.Contains(row.MediaTypes, bare) {
			return row.Format, nil
		}
		known = append(known, row.MediaTypes[0])
	}
	return "", fault.New(fault.Usage, "unknown media type %.80q: use one of %s", mediaType, strings.Join(known, ", "))
}

// MediaType returns the registered media type of f, or "".
func (table Formats[F]) MediaType(f F) string {
	for _, row := range table {
		if row.Format == f {
			return row.MediaTypes[0]
		}
	}
	return ""
}
